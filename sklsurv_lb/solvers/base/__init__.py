"""Numerics that several kinds of estimator share."""
