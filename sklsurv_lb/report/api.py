"""`analyze`: a study's table in, a report out."""

from typing import Any

from ..analysis.options import Options
from ..analysis.run import run_analysis
from ..analysis.study_file import with_study_file
from .result import Report


def analyze(
    data: Any,
    *,
    study: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Report:
    """Analyse a study's table, as ``sklsurv-lb analyze`` does.

    Parameters
    ----------
    data : path, open file, DataFrame, or "-" for standard input
        The table, with a row for each subject or, with ``id``, start-stop rows.
    study : path, optional
        A TOML file of options. Those given here override it.
    n_jobs : int or None, default=None
        Threads for resampling. The result does not depend on it.
    progress : bool, default=False
        Whether to show the progress of resampling.
    **options : dict
        The command's flags, with underscores: ``time``, ``event``, ``entry``, ``group``,
        ``covariates``, ``at``, ``design`` and the rest of `report.Options`. A flag that takes
        several values takes a list, and ``reference`` and ``where`` also a dict.

    Returns
    -------
    Report
        It prints as text and displays in a notebook. Warnings are kept in it, not issued.

    See Also
    --------
    Report : What `analyze` returns.
    read_table : Read a file as `analyze` does.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklsurv_lb import analyze
    >>> table = pd.DataFrame({"years": [1.0, 2.0, 3.0]})
    >>> analyze(table, time="years").to_dict()["groups"]["all"]["median"]
    2.0
    """
    chosen = Options(**options) if study is None else with_study_file(study, options)
    return Report(run_analysis(data, chosen, n_jobs, progress))
