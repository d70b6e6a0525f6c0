"""A script that runs pyreadstat, which a damaged file can crash, in a process of its own."""

import io
import pickle
import sys
from typing import Any


def read(function: str, data: bytes, encoding: str | None, cells: int, size: int) -> dict[str, Any]:
    """Return the file's ``cells`` and ``size`` and, if they are within those limits, its values."""
    import pyreadstat

    def call(**options: Any) -> Any:
        reader = getattr(pyreadstat, function)
        return reader(io.BytesIO(data), encoding=encoding, output_format="dict", **options)

    about = call(metadataonly=True)[1]
    columns = max(about.number_columns, 1)
    width = max(sum(about.variable_storage_width.values()), 1)
    most, rows, values = min(cells // columns, size // width), about.number_rows or 0, {}
    if rows <= most:  # but the header need not count the rows
        values, about = call(row_limit=most + 1)
        rows = max(map(len, values.values()), default=0)
    return {
        "cells": rows * columns,
        "size": rows * width,
        "values": values if rows <= most else {},
        "types": about.readstat_variable_types,
        "formats": about.original_variable_types,
        "labels": about.variable_value_labels,
    }


if __name__ == "__main__":
    sys.path[:], request = pickle.load(sys.stdin.buffer)
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        pickle.dump(read(*request), answer)
    except Exception as error:
        sys.exit(str(error))
