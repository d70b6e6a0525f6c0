"""Writing files whole or not at all, and never over the input."""

import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._utils.messages import define
from ..exceptions import DataError, notice

define("output_folder_impossible", "Cannot make the folder {path!r}.")
define("output_path_impossible", "Cannot write {path!r}: it is not a file in a folder that exists.")
define("output_is_input", "{path!r} is the input.", "Write under another name.")
define("output_given_twice", "{path!r} is given for two outputs.")
define("output_not_written", "Cannot write {path!r}: {cause}.")


def check_outputs(paths: Sequence[Any], source: Any, folder: Any = None) -> list[Path]:
    """Return where files can go, given the input's path or file descriptor.

    ``folder`` is one for some of the files, which may be yet to be made.
    """
    real_folder = None if folder is None else Path(os.path.realpath(folder))
    if real_folder is not None and not os.path.isdir(
        real_folder if os.path.exists(real_folder) else real_folder.parent
    ):
        raise DataError(notice("output_folder_impossible", path=os.fspath(folder)))
    has_source = source is not None and os.path.exists(source)
    targets: list[Path] = []
    for path in paths:
        target = Path(os.path.realpath(path))
        name = os.fspath(path)
        has_folder = os.path.isdir(target.parent) or target.parent == real_folder
        if (
            not has_folder
            or target == real_folder
            or os.path.exists(target) != os.path.isfile(target)
        ):
            raise DataError(notice("output_path_impossible", path=name))
        if (
            has_source
            and os.path.exists(target)
            and os.path.samestat(os.stat(source), target.stat())
        ):
            raise DataError(notice("output_is_input", path=name))
        if target in targets:
            raise DataError(notice("output_given_twice", path=name))
        targets.append(target)
    return targets


def write_outputs(files: Sequence[tuple[Any, bytes]], source: Any, folder: Any = None) -> None:
    """Write each path's bytes. None takes its place until all are on the disk."""
    targets = check_outputs([path for path, _ in files], source, folder)
    drafts = [target.with_name(f".{uuid.uuid4().hex}.tmp") for target in targets]
    is_new = folder is not None and not os.path.exists(folder)
    try:
        if is_new:
            with writing(folder):
                os.mkdir(folder)
        for (path, data), draft, target in zip(files, drafts, targets, strict=True):
            with writing(path):
                _write_draft(draft, data, target)
        for target, draft in zip(targets, drafts, strict=True):
            with writing(target):
                draft.replace(target)
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()
        if is_new:
            with suppress(OSError):  # it goes only if it stayed empty
                os.rmdir(folder)


@contextmanager
def writing(path: Any) -> Iterator[None]:
    """Turn a failure to write, as on a full disk, into an error of one line."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or str(error)
        raise DataError(notice("output_not_written", path=os.fspath(path), cause=cause)) from None


def _write_draft(draft: Path, data: bytes, target: Path) -> None:
    """Write a file with the owner, group and mode of any that it is to replace."""
    is_replacing = target.exists()
    draft.touch(0o600 if is_replacing else 0o666)
    draft.write_bytes(data)
    if is_replacing:
        old = target.stat()
        for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
            with suppress(OSError):  # not everyone may give a file away
                os.chown(draft, *owner)
        with suppress(OSError):  # some file systems have no modes
            shutil.copymode(target, draft)
