"""Models of several states, between which subjects move."""
