"""The errors and warnings of the library. Each carries a `Notice` that says what it means."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any

from ._utils.messages import CATALOGUE
from ._utils.messages.entry import FactName
from ._utils.notice import Lines as Lines
from ._utils.notice import Notice as Notice
from ._utils.notice import Remedy as Remedy
from ._utils.notice import list_some as list_some
from ._utils.notice import name_rows as name_rows

_COLLECTED: ContextVar[list[Any] | None] = ContextVar("collected", default=None)


def notice(code: str, /, rows: Any = None, lines: Lines | None = None, **facts: Any) -> Notice:
    """Build a notice from the catalogue of messages.

    Parameters
    ----------
    code : str
        The key of its message in ``_utils/messages``.
    rows : array-like of bool, optional
        A mask of the rows at fault.
    lines : Lines, optional
        Where those rows are in the user's file.
    **facts
        The fields of that message, as numbers, text, lists of those, or another notice.

    Returns
    -------
    Notice
    """
    message = CATALOGUE[code]
    facts = {name: _plain(value) for name, value in facts.items()}
    remedies = (_with_facts(remedy, facts) for remedy in message.remedies)
    offered = tuple(filter(None, remedies))
    return Notice(code, message.text, facts, _positions(rows), offered, lines)


def _plain(value: Any) -> Any:
    """Return NumPy's and pandas' values as Python's, which print and pickle simply."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    is_array = hasattr(value, "tolist") and not isinstance(value, type)
    return value.tolist() if is_array else value


def _with_facts(remedy: Remedy, facts: dict[str, Any]) -> Remedy | None:
    """Fill in the fields of a remedy that stand for facts. Return None if it does not apply."""
    filled = {
        field: facts[value.name]
        for field, value in vars(remedy).items()
        if isinstance(value, FactName)
    }
    if any(value is None or value == () for value in filled.values()):
        return None
    return replace(remedy, **filled)


def _positions(mask: Any) -> tuple[int, ...]:
    if mask is None:
        return ()
    import numpy as np  # here, because the command imports this module to print its help

    return tuple(np.flatnonzero(mask).tolist())


class _CarriesNotice(Exception):
    """An error or warning that is built from a notice.

    Code outside the library may give plain text instead, in which ``{rows}`` stands for the rows
    that the mask ``where`` marks. Its code is then ``"custom"``.
    """

    def __init__(self, message: Notice | str, where: Any = ()) -> None:
        if not isinstance(message, Notice):
            text = str(message).replace("{", "{{").replace("}", "}}").replace("{{rows}}", "{rows}")
            message = Notice("custom", text, rows=_positions(where))
        self.notice = message
        self.rows = list(message.rows)
        self.template = message.for_python(rows="{rows}")
        super().__init__(message.for_python())

    def __setstate__(self, state: dict[str, Any] | None) -> None:
        vars(self).update(state or {})
        self.notice = replace(self.notice, rows=tuple(self.rows))  # 0.2.0 pickled no notice


class DataError(_CarriesNotice, ValueError):
    """The data cannot be analysed as given.

    It is a ``ValueError``. Its message names the first rows at fault, and the likely remedy.

    Parameters
    ----------
    message : Notice or str
        The problem. Plain text is given the code ``"custom"``.
    where : array-like of bool, optional
        With plain text, a mask of the rows for which ``{rows}`` in it stands.

    Attributes
    ----------
    notice : Notice
        The code of the problem, its facts and its remedies.
    rows : list of int
        The positions of the rows at fault, if any.

    See Also
    --------
    Notice : What an error or a warning means, as data.
    DataWarning : The warning for data that need attention.

    Examples
    --------
    >>> from sklsurv_lb import DataError, make_target
    >>> try:
    ...     make_target(time=[5, 2], entry=[1, 3])
    ... except DataError as error:
    ...     print(error.rows)
    [1]
    """


class ArgumentError(_CarriesNotice, ValueError):
    """An option has a value that is not allowed."""


class ArgumentTypeError(_CarriesNotice, TypeError):
    """An argument is the wrong kind of object."""


class CovariateError(_CarriesNotice, ValueError, AttributeError):
    """A one-sample quantity was asked of a model that was fitted with covariates."""


class DataWarning(_CarriesNotice, UserWarning):
    """The result stands, but something in the data needs attention.

    Parameters
    ----------
    message : Notice or str
        The problem. Plain text is given the code ``"custom"``.
    where : array-like of bool, optional
        With plain text, a mask of the rows for which ``{rows}`` in it stands.

    Attributes
    ----------
    notice : Notice
        The code of the problem, its facts and its remedies.
    rows : list of int
        The positions of the rows at fault, if any.

    See Also
    --------
    Notice : What an error or a warning means, as data.
    DataError : The error for data that cannot be analysed.

    Examples
    --------
    To stop at any such warning, make it an error.

    >>> import warnings
    >>> from sklsurv_lb import DataWarning, ProductLimit, make_target
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)
    ...     try:
    ...         ProductLimit().fit(make_target([1, 5, 6], entry=[0, 2, 3]))
    ...     except DataWarning as warning:
    ...         print(warning.notice.code)
    curve_collapses
    """


class CollapseWarning(DataWarning):
    """The curve drops to zero although later subjects are seen alive.

    Under left truncation this happens when everybody in a small, early risk set fails. The usual
    remedy is ``start``, which makes the curve conditional on survival to a later time.

    Parameters
    ----------
    message : Notice or str
        The problem. Plain text is given the code ``"custom"``.
    where : array-like of bool, optional
        With plain text, a mask of the rows for which ``{rows}`` in it stands.

    See Also
    --------
    DataWarning : The warning for data that need attention.
    ProductLimit : The Kaplan-Meier curve, for any distribution of entry.

    Examples
    --------
    >>> import warnings
    >>> from sklsurv_lb import CollapseWarning, ProductLimit, make_target
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     model = ProductLimit().fit(make_target([1, 5, 6], entry=[0, 2, 3]))
    >>> isinstance(caught[0].message, CollapseWarning)
    True
    """


class AssumptionWarning(DataWarning):
    """The data contradict an assumption of the chosen method.

    Parameters
    ----------
    message : Notice or str
        The problem. Plain text is given the code ``"custom"``.
    where : array-like of bool, optional
        With plain text, a mask of the rows for which ``{rows}`` in it stands.

    See Also
    --------
    DataWarning : The warning for data that need attention.
    StationarityTest : Test whether a sample is length-biased.

    Examples
    --------
    The residents of Channing House are not a length-biased sample.

    >>> import warnings
    >>> from sklsurv_lb import AssumptionWarning, VardiNPMLE, datasets, make_target
    >>> df = datasets.load_channing(from_age=65)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     model = VardiNPMLE().fit(make_target(df.exit, df.died, df.entry))
    >>> isinstance(caught[0].message, AssumptionWarning)
    True
    """


class ResamplingWarning(_CarriesNotice, UserWarning):
    """Some resamples could not be analysed and were left out.

    A test's result counts them as ``n_failed``.

    Parameters
    ----------
    message : Notice or str, default=""
        The problem. Plain text is given the code ``"custom"``.

    See Also
    --------
    Notice : What an error or a warning means, as data.
    HypothesisResult : What every test returns.

    Examples
    --------
    To stop rather than leave any out, make the warning an error.

    >>> import warnings
    >>> import numpy as np
    >>> from sklsurv_lb import MedianTest, ResamplingWarning
    >>> with warnings.catch_warnings(action="error", category=ResamplingWarning):
    ...     test = MedianTest(random_state=0).fit([0, 1] * 40, np.arange(20, 100))
    ...     result = test.test()
    >>> result.n_failed
    0
    """

    def __init__(self, message: Notice | str = "") -> None:
        super().__init__(message)


def with_notice[Problem: Exception](kind: type[Problem], message: Notice) -> Problem:
    """Build an error or warning of another library's class, such as ``ConvergenceWarning``."""
    problem = kind(message.for_python())
    vars(problem)["notice"] = message
    return problem


def within[Problem: Exception](problem: Problem, part: Notice) -> Problem:
    """Return a like error or warning that says in which ``part`` of a larger job it was met."""
    message = vars(problem)["notice"].within(part)
    if isinstance(problem, _CarriesNotice):
        return type(problem)(message)
    return with_notice(type(problem), message)


@contextlib.contextmanager
def collect_warnings() -> Iterator[list[Any]]:
    """Gather this library's warnings in a list instead of issuing them. Safe among threads."""
    collected: list[Any] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


@contextlib.contextmanager
def warning_once_each(*, but: str | None = None) -> Iterator[None]:
    """Hold this library's warnings until a block ends, and then issue each distinct one.

    Those with the code ``but`` are dropped.
    """
    with collect_warnings() as caught:
        yield
    for warning in {str(warning): warning for warning in caught}.values():
        if warning.notice.code != but:
            warn(warning)


def warn(warning: Warning) -> None:
    """Issue a warning that points at the caller's line, outside this package."""
    collected = _COLLECTED.get()
    if collected is not None:
        collected.append(warning)
        return
    import numpy as np

    # NumPy stands between two of our frames wherever `errstate` decorates one, and contextlib
    # wherever a context manager warns as it exits.
    inside = (str(Path(__file__).parent), str(Path(np.__file__).parent), contextlib.__file__)
    frame = sys._getframe()
    level = 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(inside):
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)
