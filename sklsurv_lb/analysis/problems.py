"""Telling of every problem in one error, so that one more run is enough."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .._utils.messages import define
from ..exceptions import DataError, Notice, notice

define("several_problems", "There are {count} problems. {problems:each}")
define("numbered_problem", "({number}) {problem}")


@contextmanager
def gathered(problems: list[Notice]) -> Iterator[None]:
    """Add the notice of any `DataError` to ``problems``, and go on."""
    try:
        yield
    except DataError as error:
        problems.append(error.notice)


def raise_together(problems: Sequence[Notice]) -> None:
    """Raise one error for the different problems, if there are any."""
    distinct = [each for place, each in enumerate(problems) if each not in problems[:place]]
    if len(distinct) == 1:
        raise DataError(distinct[0])
    if distinct:
        numbered = [
            notice("numbered_problem", number=number, problem=problem)
            for number, problem in enumerate(distinct, 1)
        ]
        raise DataError(notice("several_problems", count=len(distinct), problems=numbered))
