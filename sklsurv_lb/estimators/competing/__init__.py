"""Estimators for competing risks."""
