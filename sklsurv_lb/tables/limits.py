"""The sizes past which input is refused at once. Each is far above what a study needs."""

FILE_BYTES = 500 * 10**6
UNPACKED_BYTES = 1000 * 10**6
WORKBOOK_CELLS = 50 * 10**6
SUBJECTS = 20 * 10**6  # after counts in a column of weights are written out
GROUPS = 50
