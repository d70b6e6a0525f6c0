"""The sizes past which input is refused at once. Each is far above what a study needs."""

from ..exceptions import DataError

FILE_BYTES = 500 * 10**6
UNPACKED_BYTES = 1000 * 10**6
WORKBOOK_CELLS = 50 * 10**6
TABLE_CELLS = 100 * 10**6
SUBJECTS = 20 * 10**6  # after counts in a column of weights are written out
GROUPS = 50
CAUSES = 10
COVARIATES = 50
LEVELS = 50  # of one factor
COEFFICIENTS = 100
MODEL_CELLS = 50 * 10**6  # subjects times coefficients
STRATA = 10_000
TIMES = 20  # at which survival is reported

_ADVICE = "Remove the columns that the analysis does not use."


def check_file(size: int, what: str = "The file") -> None:
    """Refuse a file of too many bytes."""
    if size > FILE_BYTES:
        raise DataError(f"{what} is larger than the limit of {FILE_BYTES / 1e6:,.0f} MB. {_ADVICE}")


def check_unpacked(size: int) -> None:
    """Refuse a format that is packed inside, and holds too many bytes."""
    if size > UNPACKED_BYTES:
        raise DataError(
            f"The file unpacks to over the limit of {UNPACKED_BYTES / 1e6:,.0f} MB. {_ADVICE}"
        )


def check_cells(count: int, *, workbook: bool = False) -> None:
    """Refuse a table whose rows times columns are too many."""
    most = WORKBOOK_CELLS if workbook else TABLE_CELLS
    if count > most:
        raise DataError(f"The table has more than the limit of {most:,} cells. {_ADVICE}")
