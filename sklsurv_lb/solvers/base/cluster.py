"""Variances that allow for dependence among the rows of a cluster."""

import numpy as np
from scipy import sparse

from ..._utils.typing import Array


def cluster_sums(influence: Array, cluster: Array) -> Array:
    """Add up the rows' influences within each cluster.

    Parameters
    ----------
    influence : numpy.ndarray of shape (n_rows, n_parameters)
    cluster : numpy.ndarray of shape (n_rows,)
        Codes from 0.

    Returns
    -------
    numpy.ndarray of shape (n_clusters, n_parameters)
    """
    n = len(cluster)
    membership = sparse.csc_array((np.ones(n), cluster, np.arange(n + 1)))
    return membership @ influence


def sandwich_variance(influence: Array) -> Array:
    """Return the covariance of estimates from the influences of independent units, one a row."""
    return influence.T @ influence


def jackknife_variance(estimates: Array) -> Array:
    """Return the variance of each estimate from fits that each leave out one group of clusters.

    Parameters
    ----------
    estimates : array-like of shape (n_groups, n_parameters)

    Returns
    -------
    numpy.ndarray of shape (n_parameters,)
    """
    return (len(estimates) - 1) * np.var(estimates, axis=0)
