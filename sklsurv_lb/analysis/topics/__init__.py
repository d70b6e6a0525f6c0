"""The topics of a report, in the order in which it shows them.

A topic is a module here, with its ``OPTIONS`` and its ``TOPIC``, and one of the same name in
``report/topics``. One that only tells what a design has found needs no module here.
"""

import ast
from importlib import import_module
from importlib.util import find_spec
from typing import Any

NAMES = (
    "subjects",
    "causes",
    "curves",
    "families",
    "counts",
    "net",
    "rates",
    "bands",
    "comparisons",
    "regression",
    "population",
    "dropout",
    "assumptions",
)


def topics() -> list[Any]:
    """Return each `Topic` that has work to do."""
    modules = [f"{__name__}.{name}" for name in NAMES]
    return [import_module(module).TOPIC for module in modules if find_spec(module)]


def topic_options() -> dict[str, dict[str, dict[str, Any]]]:
    """Return each topic's ``OPTIONS``: by name, the fields of `Flag`.

    They are read from the source, so that the command's help need not wait for NumPy and the rest.
    """
    options = {}
    for name in NAMES:
        spec: Any = find_spec(f"{__name__}.{name}")
        source = spec.loader.get_source(spec.name) if spec else ""
        for node in ast.parse(source).body if "\nOPTIONS = " in source else ():
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "OPTIONS":
                options[name] = ast.literal_eval(node.value)
    return options
