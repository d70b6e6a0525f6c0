"""The public docstrings, and the reference that is made from them."""

import ast
import builtins
import dataclasses
import doctest
import inspect
import re
from functools import cached_property
from importlib import import_module
from types import FunctionType

import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import sklsurv_lb as slb
from sklsurv_lb.report import Options

from .helpers import ROOT

# numpydoc's checks that are against this project's style.
NEVER_CHECKED = {
    "GL01",  # the summary starts on the line after the quotes
    "ES01",  # there is a paragraph after the summary
}
# A method is on its class's page, which has the See Also and the example.
NOT_CHECKED_ON_MEMBERS = {"SA01", "EX01"}
PROPERTIES = property | cached_property


def public_objects():
    """Every exported class and function, by each of its paths from ``sklsurv_lb``."""
    exported = {name: getattr(slb, name) for name in slb.__all__}
    for prefix, module in list(exported.items()):
        if inspect.ismodule(module):
            exported |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    return {path: value for path, value in exported.items() if callable(value)}


def public_members():
    """The full path of each method and property that this library gives a public class."""
    paths = set()
    for cls in filter(inspect.isclass, public_objects().values()):
        for base in cls.__mro__:
            for name, member in vars(base).items():
                is_public = name == "__call__" or not name.startswith("_")
                is_code = isinstance(member, FunctionType | classmethod | staticmethod | PROPERTIES)
                is_ours = base.__module__.startswith("sklsurv_lb")
                if (
                    is_public
                    and is_code
                    and is_ours
                    and member is inspect.getattr_static(cls, name)
                ):
                    paths.add(f"{base.__module__}.{base.__name__}.{name}")
    return sorted(paths)


def problems(path, ignored=frozenset()):
    errors = validate(path)["errors"]
    return [f"{code}: {text}" for code, text in errors if code not in NEVER_CHECKED | ignored]


# The fields of Options are the keywords of analyze. Its methods are internal.
PAGES = public_objects() | {"report.Options": Options}


@pytest.mark.parametrize("path", PAGES)
def test_a_class_or_function_is_documented(path):
    value = PAGES[path]
    sections = NumpyDocString(inspect.getdoc(value))
    attributes = {name for entry in sections["Attributes"] for name in entry.name.split(", ")}
    ignored = set()
    if dataclasses.is_dataclass(value) and not sections["Parameters"]:
        # A result is read and not built, so its fields are documented as attributes.
        fields = {field.name for field in dataclasses.fields(value)}
        assert {name for name in fields if not name.startswith("_")} <= attributes
        ignored = {"PR01"}
    assert problems(f"{value.__module__}.{value.__name__}", ignored) == []
    assert [entry.name for entry in sections["Attributes"] if not (entry.type and entry.desc)] == []


@pytest.mark.parametrize("path", public_members())
def test_a_method_or_property_is_documented(path):
    module, cls, name = path.rsplit(".", 2)
    ignored = NOT_CHECKED_ON_MEMBERS
    if isinstance(vars(getattr(import_module(module), cls))[name], PROPERTIES):
        ignored = ignored | {"SS05"}  # a property's summary is a noun, and not a verb
    assert problems(path, ignored) == []


@pytest.mark.parametrize("path", PAGES)
def test_an_example_imports_what_it_uses(path):
    """A doctest sees its module's names, but a reader who pastes it does not."""
    examples = doctest.DocTestParser().get_examples(inspect.getdoc(PAGES[path]))
    used = set()
    defined = set(dir(builtins))
    for node in ast.walk(ast.parse("".join(example.source for example in examples))):
        if isinstance(node, ast.Name):
            (used if isinstance(node.ctx, ast.Load) else defined).add(node.id)
        elif isinstance(node, ast.alias | ast.ExceptHandler):
            defined.add(getattr(node, "asname", None) or node.name)
    assert used and used <= defined


def test_see_also_names_what_is_public():
    public = {path.rpartition(".")[2] for path in PAGES}
    for path, value in PAGES.items():
        for names, _ in NumpyDocString(inspect.getdoc(value))["See Also"]:
            assert {name for name, _ in names} <= public, path


def test_every_public_name_has_one_page():
    index = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    listed = re.findall(r"^   ([\w.]+)$", index, re.M)
    assert set(listed) <= set(PAGES)
    pages = [PAGES[path] for path in listed]
    assert [path for path, value in PAGES.items() if pages.count(value) != 1] == []
