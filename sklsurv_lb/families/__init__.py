"""The formulas of the parametric families.

Each is written as log T = log(scale) + sigma·W for a standard variable W, whose own shape, where it
has one, is ``q``. On that scale nothing depends on the unit of time.
"""

import lazy_loader

# On first use, so that the command can read `names` without loading NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
