"""Sums over the rows of each cluster."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._utils.typing import Array


class Squares(NamedTuple):
    """A term of a variance: ``sign`` times the sum over clusters of (Σ scale·influence)².

    ``cluster`` and ``scale`` have the shape (n_rows,). Without ``cluster``, each row is its own.
    """

    cluster: Array | None
    scale: Array
    sign: int = 1


def cluster_sums(influence: Array, cluster: Array, n_clusters: int | None = None) -> Array:
    """Add up the rows' influences within each cluster.

    Parameters
    ----------
    influence : numpy.ndarray of shape (n_rows, n_parameters)
    cluster : numpy.ndarray of shape (n_rows,)
        Codes from 0.
    n_clusters : int, optional
        By default, one more than the largest code.

    Returns
    -------
    numpy.ndarray of shape (n_clusters, n_parameters)
    """
    n = len(cluster)
    shape = (cluster.max() + 1 if n_clusters is None else n_clusters, n)
    membership = sparse.csc_array((np.ones(n), cluster, np.arange(n + 1)), shape)
    return membership @ influence
