import ast
from graphlib import TopologicalSorter

import pytest

import sklsurv_lb as slb

from .helpers import ROOT

ROWS = [
    "_choices _moved _version _typing _optional exceptions frames validation ties dates target "
    "calls covariates _stored curve families distributions entry_law _compiling _sorting _steps "
    "start_stop",
    "solvers",
    "assumptions resampling simulate metrics plotting datasets",
    "estimators",
    "inference",
    "interop power",
    "tables",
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


def test_every_module_has_a_row_and_no_imports_go_in_a_circle():
    paths = list(PACKAGE.rglob("*.py"))
    assert {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in paths} == set(ROW_OF)
    order = TopologicalSorter({path: set(imports(path)) for path in paths}).static_order()
    assert len(list(order)) == len(paths)


def test_type_checkers_see_the_names_that_are_imported_late():
    tree = ast.parse((PACKAGE / "__init__.py").read_text(encoding="utf-8"))
    checked = next(node for node in tree.body if isinstance(node, ast.If)).body
    homes = {alias.name: node.module for node in checked for alias in node.names}
    assert {name: home for name, home in homes.items() if home} == slb._HOME_OF
    assert {*homes, "__version__"} == set(slb.__all__) <= set(dir(slb))
    assert all(hasattr(slb, name) for name in slb.__all__) and not hasattr(slb, "ProductLimits")
