"""What became of each row of the file. A `Report` pickles these, so keep each tuple's order."""

from typing import NamedTuple


class LeftOut(NamedTuple):
    """Some rows that were left out. A row counts under its first reason only.

    Attributes
    ----------
    reason : {"where", "where_blank", "unusable", "period", "zero_weight"}
        The second is for rows that have no value to set against a condition.
    n : int
    condition : str or None
        That of ``where``, such as ``age >= 65``.
    """

    reason: str
    n: int
    condition: str | None = None


class RowAccount(NamedTuple):
    """The numbers of rows read and analysed, why they differ, and the conditions of ``where``."""

    n_read: int
    n_analysed: int
    left_out: list[LeftOut]
    conditions: list[str]
