"""Writing files whole or not at all, and never over the input."""

import os
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..exceptions import DataError


def check_outputs(paths: Sequence[Any], source: Any, folder: Any = None) -> list[Path]:
    """Return where files can go, given the input's path or file descriptor.

    ``folder`` is one for some of the files, which may be yet to be made.
    """
    made = None if folder is None else Path(os.path.realpath(folder))
    if made is not None and not os.path.isdir(made if os.path.exists(made) else made.parent):
        raise DataError(f"Cannot make the folder {os.fspath(folder)!r}.")
    known = source is not None and os.path.exists(source)
    targets: list[Path] = []
    for path in paths:
        target, name = Path(os.path.realpath(path)), repr(os.fspath(path))
        housed = os.path.isdir(target.parent) or target.parent == made
        if not housed or target == made or os.path.exists(target) != os.path.isfile(target):
            raise DataError(f"Cannot write {name}: it is not a file in a folder that exists.")
        if known and os.path.exists(target) and os.path.samestat(os.stat(source), target.stat()):
            raise DataError(f"{name} is the input. Write under another name.")
        if target in targets:
            raise DataError(f"{name} is given for two outputs.")
        targets.append(target)
    return targets


def write_outputs(files: Sequence[tuple[Any, bytes]], source: Any, folder: Any = None) -> None:
    """Write each path's bytes. None takes its place until all are on the disk."""
    targets = check_outputs([path for path, _ in files], source, folder)
    drafts = [target.with_name(f".{uuid.uuid4().hex}.tmp") for target in targets]
    is_new, current = folder is not None and not os.path.exists(folder), folder
    try:
        if is_new:
            os.mkdir(folder)
        for (path, data), draft in zip(files, drafts, strict=True):
            current = path
            draft.write_bytes(data)
        for current, draft in zip(targets, drafts, strict=True):
            draft.replace(current)
    except OSError as error:
        raise DataError(f"Cannot write {os.fspath(current)!r}: {error.strerror}.") from None
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()
        if is_new:
            with suppress(OSError):  # it goes only if it stayed empty
                os.rmdir(folder)
