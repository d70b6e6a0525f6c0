"""The notices: every error and warning has one, and each audience is given advice it can take."""

import ast
import inspect
import pickle
import pkgutil
import re
import string
from dataclasses import fields
from functools import cache
from importlib import import_module

import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb import cli
from sklsurv_lb._utils.messages import CATALOGUE, PARTS
from sklsurv_lb._utils.messages.entry import FactName
from sklsurv_lb.exceptions import notice, with_notice
from sklsurv_lb.report import Options

from .helpers import ROOT

SOURCES = sorted((ROOT / "sklsurv_lb").rglob("*.py"))
for module in pkgutil.walk_packages(slb.__path__, "sklsurv_lb."):  # each defines its own messages
    if not module.name.endswith("__main__"):
        import_module(module.name)
BUILT_IN_FIELDS = {"rows", "arg", "setting", "use"}
# These say nothing to a user: they are Python's protocols, or mark a method to override.
WITHOUT_NOTICE = {"NotImplementedError", "SystemExit", "AttributeError"}


@cache
def calls():
    """Every call of a plain name in the package, with its place."""
    return [
        (f"{path.relative_to(ROOT)}:{node.lineno}", node)
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
    ]


def formats_of(message):
    """Map each fact that a message needs to the format in which it is written."""
    formats = {}
    for text in [message.text, *(remedy.text for remedy in message.remedies)]:
        for _, field, spec, _ in string.Formatter().parse(text):
            if field is not None and field.partition(".")[0] not in BUILT_IN_FIELDS:
                formats[field] = spec
    for remedy in message.remedies:
        for field, value in vars(remedy).items():
            if isinstance(value, FactName):
                formats.setdefault(value.name, f"remedy's {field}")
    return formats


def example(code):
    """Build a notice with stand-ins for its facts."""
    stand_ins = {"arg": "start", "remedy's argument": "start", "remedy's flag": "--start"}
    stand_ins["remedy's use"] = ("ProductLimit",)
    stand_ins |= dict.fromkeys(["list", "quoted", "named", "and", "or", "each"], ("a", "b"))
    formats = formats_of(CATALOGUE[code])
    facts = {name: stand_ins.get(spec.partition(":")[0], 2) for name, spec in formats.items()}
    return notice(code, rows=[False, True], **facts)


def python_names_in(text):
    """Find classes, functions and arguments, by their spelling or in the public interface."""
    text = re.sub(r"--[a-z-]+( \S+=\S+)?", "", text)
    spelt_so = re.findall(r"\b[a-z]+(?:_[a-z0-9]*)+|\b\w+=|\b\w+\(\)?|\bX\b|\balpha\b", text)
    classes = {name for name in slb.__all__ if inspect.isclass(getattr(slb, name))}
    classes |= {"OneHotEncoder", "Pipeline", "DataFrame", "pandas"}
    return spelt_so + [word for word in re.findall(r"\w+", text) if word in classes - {"Report"}]


def test_the_search_for_python_names_finds_them():
    text = "Set start=3 or event_value, or use ProductLimit on X. Give --reference sex=F."
    assert python_names_in(text) == ["start=", "event_value", "X", "ProductLimit"]


@pytest.mark.parametrize("code", CATALOGUE)
def test_each_audience_is_given_advice_that_it_can_take(code):
    example_notice = example(code)
    assert re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)*", code)
    assert not re.search(r"(?<!\S)--[a-z]", example_notice.for_python())
    assert python_names_in(" ".join(example_notice.advice(command=True))) == []
    if not CATALOGUE[code].python_only:
        assert python_names_in(example_notice.for_command()) == []
        flags = {option.name for option in fields(Options)} | {*cli._OUTPUTS, "json", "jobs"}
        named = re.findall(r"(?<!\S)--([a-z][a-z-]*)", example_notice.for_command())
        assert {flag.replace("-", "_") for flag in named} <= flags
    assert pickle.loads(pickle.dumps(example_notice)) == example_notice


@pytest.mark.slow
def test_no_code_is_defined_twice():
    beside_guards = sum(call.func.id == "define" for _, call in calls())
    assert beside_guards + sum(len(part.MESSAGES) for part in PARTS) == len(CATALOGUE)


def test_every_released_code_is_still_given():
    released = set((ROOT / "tests/compatibility/codes.txt").read_text().split())
    assert released - set(CATALOGUE) == {"cluster_only_in_ratios"}  # which is no longer true


def test_every_notice_is_built_with_a_known_code_and_the_facts_that_it_needs():
    used = set()
    for place, call in calls():
        if call.func.id == "notice":
            assert isinstance(call.args[0], ast.Constant), f"{place}: write the code out"
            code = call.args[0].value
            given = {keyword.arg for keyword in call.keywords}
            if None not in given:  # those of **facts are checked when the message is worded
                assert set(formats_of(CATALOGUE[code])) <= given, place
            if "{rows}" in CATALOGUE[code].text:
                assert given & {"rows", "lines", None}, place
            used.add(code)
    assert set(CATALOGUE) - used == set()


def test_every_error_and_warning_is_built_from_a_notice():
    ours = {name for name, value in vars(slb.exceptions).items() if inspect.isclass(value)}
    bare = []
    for place, call in calls():
        name = call.func.id
        if name.endswith(("Error", "Warning")) and name not in WITHOUT_NOTICE:
            is_text = call.args and isinstance(
                call.args[0], ast.Constant | ast.JoinedStr | ast.BinOp
            )
            if name not in ours or is_text or len(call.args) != 1:
                bare.append(place)
    assert bare == []


def test_a_remedy_is_an_argument_in_python_and_a_flag_or_nothing_in_the_command():
    remedies = (
        slb.Remedy("Set {setting}.", argument="start", flag="--start", value=2.5),
        slb.Remedy("Or use {use}.", use=("A", "B", "C")),
        slb.Remedy("Check {count:count:row}."),
    )
    made = slb.Notice("made_up", "{arg.X} is odd in {rows}.", {"count": 1}, (3,), remedies)
    assert str(made) == (
        "X is odd in row 3 (counting from 0). Set start=2.5. Or use A, B or C. Check 1 row."
    )
    assert made.for_command("line 5") == (
        "The table of covariates is odd in line 5. Set --start 2.5. Check 1 row."
    )


def test_errors_keep_their_notice_through_a_pickle():
    made = notice("time_before_entry", rows=np.array([False, True]))
    for problem in (slb.DataError(made), slb.DataWarning(made), with_notice(TypeError, made)):
        copy = pickle.loads(pickle.dumps(problem))
        assert (type(copy), str(copy), copy.notice) == (type(problem), str(problem), made)


def test_other_code_can_still_raise_with_plain_text():
    error = slb.DataError("Odd {set} in {rows}.", [False, True])
    assert str(error) == "Odd {set} in row 1 (counting from 0)."
    assert (error.rows, error.notice.code) == ([1], "custom")
