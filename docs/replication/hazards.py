"""Cohorts with gamma entry whose true curves are known, for the flexible models."""

from collections.abc import Callable

import numpy as np

import sklsurv_lb as slb

TIMES = np.linspace(0.1, 1.5, 15)
Design = Callable[[np.ndarray], tuple]  # each row's log hazard ratio, and its Weibull shape


def curved(X: np.ndarray) -> tuple:
    return np.sin(2 * X[:, 0]) + 0.8 * X[:, 1] * (X[:, 2] > 0) + 0.5 * np.abs(X[:, 3]) - 0.4, 2.0


def linear(X: np.ndarray) -> tuple:
    return X[:, :4] @ [0.7, -0.5, 0.4, 0.2], 2.0


def crossing(X: np.ndarray) -> tuple:
    return 0.5 * X[:, 1], np.where(X[:, 0] > 0, 3.0, 1.2)


def cohort(design: Design, n: int, seed: int, columns: int = 8) -> tuple[np.ndarray, np.ndarray]:
    """Return n recruits, about 37% of them censored."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(3 * n + 100, columns))
    log_ratio, shape = design(X)
    life = (rng.exponential(size=len(X)) * np.exp(-log_ratio)) ** (1 / shape)
    entry = rng.gamma(2, 0.42, len(X))
    end = entry + rng.uniform(0, 1.9, len(X))
    kept = np.flatnonzero(life > entry)[:n]
    return X[kept], slb.make_target(np.minimum(life, end)[kept], (life <= end)[kept], entry[kept])


def curve_error(design: Design, predict: Callable[[np.ndarray], np.ndarray]) -> float:
    """Return the RMSE of S(t | X) over `TIMES`, for new members of the population."""
    X = np.random.default_rng(1000).normal(size=(2000, 8))
    log_ratio, shape = design(X)
    truth = np.exp(-(TIMES ** np.reshape(shape, (-1, 1))) * np.exp(log_ratio)[:, None])
    return float(np.sqrt(np.mean((predict(X) - truth) ** 2)))
