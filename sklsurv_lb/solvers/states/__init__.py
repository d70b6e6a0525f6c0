"""The numerics of models of several states."""
