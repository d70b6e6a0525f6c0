"""A script that runs pyreadstat, which a damaged file can crash, in a process of its own."""

import io
import pickle
import sys
from typing import Any


def read(
    function: str, data: bytes, encoding: str | None, most_cells: int, most_bytes: int
) -> dict[str, Any]:
    """Return the file's ``cells`` and ``size`` and, if they are within the limits, its values."""
    import pyreadstat

    def call(**options: Any) -> Any:
        reader = getattr(pyreadstat, function)
        # Its own conversion wraps durations at 24 hours, and fails at one impossible date.
        options |= {"disable_datetime_conversion": True, "output_format": "dict"}
        return reader(io.BytesIO(data), encoding=encoding, **options)

    metadata = call(metadataonly=True)[1]
    n_columns = max(metadata.number_columns, 1)
    row_bytes = max(sum(metadata.variable_storage_width.values()), 1)
    most_rows = min(most_cells // n_columns, most_bytes // row_bytes)
    n_rows = metadata.number_rows or 0
    if function == "read_xport":  # its rows are of one length, and at most 80 bytes pad the last
        n_rows = max(len(data) - data.rfind(b"HEADER RECORD*******OBS") - 160, 0) // row_bytes
    values = {}
    if n_rows <= most_rows:  # but the header need not count the rows
        values, metadata = call(row_limit=most_rows + 1)
        n_rows = max(map(len, values.values()), default=0)
    # SPSS's missing codes, and Stata's labelled .a to .z, were read as gaps. Find which was where.
    coded = []
    if function == "read_sav":
        coded = list(call(metadataonly=True, user_missing=True)[1].missing_ranges)
    elif function == "read_dta":
        labelled = metadata.variable_value_labels.items()
        coded = [name for name, labels in labelled if any(isinstance(key, str) for key in labels)]
    is_read = coded and values and n_rows <= most_rows
    return {
        "with_codes": call(usecols=coded, user_missing=True)[0] if is_read else {},
        "cells": n_rows * n_columns,
        "size": n_rows * row_bytes,
        "values": values if n_rows <= most_rows else {},
        "types": metadata.readstat_variable_types,
        "formats": metadata.original_variable_types,
        "labels": metadata.variable_value_labels,
        "descriptions": metadata.column_names_to_labels,
    }


if __name__ == "__main__":
    sys.path[:], request = pickle.load(sys.stdin.buffer)
    answer = sys.stdout.buffer
    sys.stdout = sys.stderr  # so that nothing printed can spoil the answer
    try:
        pickle.dump(read(*request), answer)
    except Exception as error:
        sys.exit(str(error))
