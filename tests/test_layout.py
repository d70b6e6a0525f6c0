import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import sklsurv_lb as slb

from .helpers import ROOT

ROWS = [
    "exceptions _utils",
    "inputs target families curve",
    "solvers",
    "resampling uncertainty",
    "diagnostics metrics simulate plotting datasets",
    "estimators",
    "inference",
    "tables",
    "interop rates power",
    "analysis",
    "report",
    "cli __init__ __main__",
]
ROW_OF = {name: row for row, names in enumerate(ROWS) for name in names.split()}
PACKAGE = ROOT / "sklsurv_lb"


@pytest.mark.parametrize("place", ROW_OF)
def test_a_module_imports_only_from_rows_above(place):
    paths = [*PACKAGE.glob(f"{place}.py"), *PACKAGE.glob(f"{place}/**/*.py")]
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(
                path.relative_to(PACKAGE).parts
            ):
                for name in [node.module] if node.module else [alias.name for alias in node.names]:
                    assert ROW_OF[name.split(".")[0]] <= ROW_OF[place], (path.name, name)
            elif isinstance(node, ast.Import | ast.ImportFrom) and place == "solvers":
                assert "pandas" not in ast.unparse(node) and "sklearn" not in ast.unparse(node)


def imports(path):
    """Yield the package's files that a file imports, for type checking or not."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            place = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                options = [place / f"{alias.name}.py", place / alias.name / "__init__.py"]
                options += [place.with_suffix(".py"), place / "__init__.py"]
                yield next(option for option in options if option.exists())


@pytest.mark.slow
def test_every_module_has_a_row_and_no_imports_go_in_a_circle():
    paths = list(PACKAGE.rglob("*.py"))
    assert {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in paths} == set(ROW_OF)
    order = TopologicalSorter({path: set(imports(path)) for path in paths}).static_order()
    assert len(list(order)) == len(paths)


@pytest.mark.parametrize("package", [slb, slb.interop, slb.metrics, slb.rates, slb.simulate])
def test_the_stub_that_type_checkers_read_lists_every_export(package):
    stub = ast.parse(Path(package.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    # A type checker takes a name for an export only if it is imported "as" itself.
    exported = {alias.asname for node in stub.body for alias in node.names}
    assert exported == set(package.__all__) <= set(dir(package))
    assert all(hasattr(package, name) for name in exported)
    assert not hasattr(package, "ProductLimits")
