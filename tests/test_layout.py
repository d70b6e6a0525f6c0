import ast

import pytest

from .helpers import ROOT

ROWS = [
    "_version _typing _optional exceptions frames validation ties dates target calls covariates "
    "_stored curve families distributions entry_law",
    "solvers",
    "assumptions resampling simulate metrics plotting datasets",
    "estimators",
    "inference",
    "interop power",
    "report",
    "cli __init__",
]
ROW_OF = {name: row for row, names in enumerate(ROWS) for name in names.split()}
PACKAGE = ROOT / "sklsurv_lb"


@pytest.mark.parametrize("place", ROW_OF)
def test_a_module_imports_only_from_rows_above(place):
    paths = [*PACKAGE.glob(f"{place}.py"), *PACKAGE.glob(f"{place}/*.py")]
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
