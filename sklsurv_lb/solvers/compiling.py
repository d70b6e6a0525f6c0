"""The decorator with which the solvers are compiled."""

from .._compiling import compiled

__all__ = ["compiled"]
