"""Curves that are averaged over the covariates of a population."""
