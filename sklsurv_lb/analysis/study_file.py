"""A study's options as a TOML file: reading one, and writing the one that repeats an analysis."""

import datetime as dt
import json
import os
import tomllib
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from .._utils.messages import define
from ..exceptions import DataError, notice
from .options import Options

define("study_file_unread", "The study file {path!r} cannot be read: {reason}")
define(
    "study_key_unknown",
    "The study file has the key {key!r}, which is no option.{hint}",
    "Its keys are the options of the analysis, and not the file to read or those to write.",
)
define("study_switch_not_boolean", "In the study file, {key!r} must be true or false.")


def with_study_file(path: Any, given: dict[str, Any]) -> Options:
    """Return the options in a file, with those that were ``given`` over them."""
    try:
        table = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise DataError(notice("study_file_unread", path=os.fspath(path), reason=reason)) from None
    defaults = {option.name: option.default for option in fields(Options)}
    options: dict[str, Any] = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name not in defaults:
            hint = "".join(f" Is it {near!r}?" for near in get_close_matches(name, defaults, 1))
            raise DataError(notice("study_key_unknown", key=key, hint=hint))
        if defaults[name] is False and not isinstance(value, bool):
            raise DataError(notice("study_switch_not_boolean", key=key))
        options[name] = value.isoformat() if isinstance(value, dt.date) else value
    if isinstance(options.get("rates"), str):
        options["rates"] = Path(path).parent / options["rates"]
    if options.get("label") and given.get("label"):  # one more label does not undo the rest
        labels = [Options(time="time", label=each["label"]).label for each in (options, given)]
        given = given | {"label": labels[0] + labels[1]}
    return Options(**options | given)


def study_file_text(options: Options) -> str:
    """Return the file that gives these options."""
    return "\n".join(f"{name} = {_toml(value)}" for name, value in options.given().items())


def _toml(value: Any) -> str:
    """Write a value. JSON's text, finite numbers and truth values are also TOML's."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)
