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
define("study_value_not_single", "In the study file, {key!r} takes one value, and not several.")

# Ways of saying one thing, each with the options that go only with it.
_ALTERNATIVES = (
    {"covariates": (), "formula": ()},
    {"entry": (), "enrolled": ()},
    {
        "time": (),
        "follow_up": ("follow_up_unit",),
        "left": ("right",),
        "onset": ("onset_latest", "end", "end_latest", "study_end", "partial_dates"),
    },
)


def with_study_file(path: Any, given: dict[str, Any]) -> Options:
    """Return the options in a file, with those that were ``given`` over them."""
    try:
        table = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise DataError(notice("study_file_unread", path=os.fspath(path), reason=reason)) from None
    defaults = {option.name: option.default for option in fields(Options)}
    types = {option.name: option.type for option in fields(Options)}
    options: dict[str, Any] = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name not in defaults:
            hint = "".join(f" Is it {near!r}?" for near in get_close_matches(name, defaults, 1))
            raise DataError(notice("study_key_unknown", key=key, hint=hint))
        if defaults[name] is False and not isinstance(value, bool):
            raise DataError(notice("study_switch_not_boolean", key=key))
        if types[name] is not Any and isinstance(value, list | dict):
            raise DataError(notice("study_value_not_single", key=key))
        is_text = isinstance(value, dt.date) or types[name] == str | None  # as a flag would be
        options[name] = str(value) if is_text else value
    for ways in _ALTERNATIVES:
        if any(given.get(name) is not None for name in ways):
            for name in (name for name in ways if given.get(name) is None):
                for overridden in (name, *ways[name]):
                    options.pop(overridden, None)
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
