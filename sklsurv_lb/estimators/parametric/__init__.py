"""Smooth models, fitted by the one likelihood."""

from .length_biased import ParametricLengthBiased

__all__ = ["ParametricLengthBiased"]
