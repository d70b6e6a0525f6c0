"""How each topic is told. ``analysis.topics`` lists them, and each module has a ``VIEW``."""
