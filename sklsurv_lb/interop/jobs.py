"""Running the folds of a cross-validation as joblib's jobs."""

from collections.abc import Callable, Iterable
from typing import Any

import joblib
from sklearn import config_context, get_config
from sklearn.utils.parallel import Parallel, delayed


def run_jobs[Result](
    work: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> list[Result]:
    """Call ``work`` with each job's arguments, under the caller's scikit-learn settings."""
    backend, _ = joblib.parallel.get_active_backend()
    if joblib.effective_n_jobs(n_jobs) > 1 and not getattr(backend, "uses_threads", False):
        return Parallel(n_jobs=n_jobs)(delayed(work)(*job) for job in jobs)
    # That Parallel gives each job the caller's warning filters by resetting those of its process.
    # Within this process there is no need, and other threads would feel it.
    config = get_config()

    def configured(*arguments: Any) -> Result:
        with config_context(**config):
            return work(*arguments)

    return joblib.Parallel(n_jobs=n_jobs)(joblib.delayed(configured)(*job) for job in jobs)
