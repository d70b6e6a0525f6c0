"""The sizes past which input is refused at once. Each is far above what a study needs."""

from .._utils.messages import define
from ..exceptions import DataError, notice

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

_FEWER_COLUMNS = "Remove the columns that the analysis does not use."
define(
    "file_too_large", "The file is larger than the limit of {megabytes:,.0f} MB.", _FEWER_COLUMNS
)
define(
    "file_too_large_unpacked",
    "The file unpacks to over the limit of {megabytes:,.0f} MB.",
    _FEWER_COLUMNS,
)
define("too_many_cells", "The table has more than the limit of {limit:,} cells.", _FEWER_COLUMNS)


def check_file(size: int, *, unpacked: bool = False) -> None:
    """Refuse a file of too many bytes, as it is or as ``unpacked`` from an archive."""
    if size <= FILE_BYTES:
        return
    if unpacked:
        raise DataError(notice("file_too_large_unpacked", megabytes=FILE_BYTES / 1e6))
    raise DataError(notice("file_too_large", megabytes=FILE_BYTES / 1e6))


def check_unpacked(size: int) -> None:
    """Refuse a format that is packed inside, and holds too many bytes."""
    if size > UNPACKED_BYTES:
        raise DataError(notice("file_too_large_unpacked", megabytes=UNPACKED_BYTES / 1e6))


def check_cells(count: int, *, workbook: bool = False) -> None:
    """Refuse a table whose rows times columns are too many."""
    limit = WORKBOOK_CELLS if workbook else TABLE_CELLS
    if count > limit:
        raise DataError(notice("too_many_cells", limit=limit))
