"""The result of `analyze`, as text, JSON or a page."""

import html
import json
import math
import os
import uuid
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.findings import Findings, Message
from ..exceptions import DataError
from ..inference.result import HypothesisResult
from . import text
from .figures import pictures

_GROUP_KEYS = ("n", "events", "median", "lower", "upper", "naive_median")


class Report:
    """A finished analysis. It prints as text, and displays in a notebook as its page."""

    def __init__(self, findings: Findings) -> None:
        self._found = findings

    @property
    def design(self) -> str:
        """One of "length-biased", "truncated", "interval" and "trial"."""
        return self._found.design

    @property
    def estimators(self) -> dict[str, Any]:
        """Each group's fitted estimator."""
        return {group.label: group.model for group in self._found.groups}

    @property
    def tests(self) -> dict[str, HypothesisResult]:
        """Each test's result, by the name of its class."""
        return {result.name: result for result in self._found.tests}

    @property
    def warnings(self) -> list[str]:
        """Every warning, and any rows left out, with their lines in the file."""
        return self._found.warnings()

    def describe_as(self, title: str, command: str | None = None, preface: str = "") -> None:
        """Set the title, the command said to repeat the report, and words to open it with."""
        self._found.preface = preface
        self._found.title, self._found.command = title, command or self._found.command

    def summary(self) -> pd.DataFrame:
        """Return each group's size, events and median, its 95% limits, and the naive median.

        A length-biased analysis with entry adds the product-limit median and its limits.
        """
        groups = self._found.groups
        rows = [{key: getattr(group, key) for key in _GROUP_KEYS} for group in groups]
        for row, group in zip(rows, groups, strict=True):
            if group.product_limit is not None:
                names = (f"product_limit_{key}" for key in ("median", "lower", "upper"))
                row.update(zip(names, group.product_limit.quantile_interval().iloc[0], strict=True))
        return pd.DataFrame(rows, index=pd.Index([group.label for group in groups], name="group"))

    def to_dict(self) -> dict[str, Any]:
        """Return plain values. A figure that is not reached, or does not apply, is None."""
        found = self._found
        reasons = [{"reason": Message(*r).counted(), "lines": r[1]} for r in found.dropped]
        content = {
            "preface": found.preface or None,
            "design": found.design,
            "reason": found.reason,
            "n": found.n,
            "groups": self.summary().to_dict("index"),
            "tests": {name: result.to_dict() for name, result in self.tests.items()},
            "families": found.families,
            "sensitivity": None if found.sensitivity is None else found.sensitivity.to_dict(),
            "dropped": {"n": found.n_dropped, "reasons": reasons},
            "warnings": list(dict.fromkeys(message.counted() for message in found.messages)),
            "resampling": found.effort or None,
            "start": found.options.start,
            "unit": text.unit(found),
            "seed": found.options.seed,
            "version": found.version,
        }
        return _plain(content)

    def to_json(self) -> str:
        """Return `to_dict` as strict JSON."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def to_html(self) -> str:
        """Return one self-contained page."""
        import jinja2

        source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
        found = self._found
        return page.render(
            found=found, tables=text.tables(found), pictures=pictures(found)
        ).lstrip()

    def save_html(self, path: Any) -> None:
        """Write the page, whole or not at all, and never over the input."""
        target = check_output(path, self._found.source)
        page = self.to_html().encode(errors="replace")
        draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            draft.write_bytes(page)
            draft.replace(target)
        except OSError as error:
            raise DataError(f"Cannot write {os.fspath(path)!r}: {error.strerror}.") from None
        finally:
            draft.unlink(missing_ok=True)

    def __repr__(self) -> str:
        return text.render_text(self._found)

    def _repr_html_(self) -> str:
        page = html.escape(self.to_html())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:48em;border:0"></iframe>'


def check_output(path: Any, source: Any) -> Path:
    """Return where a page can go, given the input's path or file descriptor."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir() or (target.exists() and not target.is_file()):
        raise DataError(
            f"Cannot write {os.fspath(path)!r}: it is not a file in a folder that exists."
        )
    known = source is not None and os.path.exists(source)
    if known and target.exists() and os.path.samestat(os.stat(source), target.stat()):
        raise DataError(f"{os.fspath(path)!r} is the input. Write the page under another name.")
    return target


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
