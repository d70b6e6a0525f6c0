"""Modules that have moved since a release. Its imports and its pickles still name the old paths."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

MOVED = {
    "estimators.bootstrap": "estimators.base.bootstrap",
    "estimators.collapse": "estimators.base.collapse",
    "estimators.linear": "estimators.base.linear",
    "estimators.product_limit": "estimators.nonparametric.product_limit",
    "estimators.regressor": "estimators.learning.regressor",
    "estimators.turnbull": "estimators.nonparametric.turnbull",
    "estimators.vardi": "estimators.nonparametric.vardi",
    "report.analysis": "report.api",
    "report.codes": "tables.codes",
    "report.dates": "tables.dates",
    "report.effort": "analysis.effort",
    "report.files": "tables.files",
    "report.findings": "analysis.findings",
    "report.limits": "tables.limits",
    "report.numbers": "tables.numbers",
    "report.options": "analysis.options",
    "report.sheet": "tables.sheet",
    "report.study": "analysis.loading",
    "report.table": "tables.table",
}
_PREFIX = f"{__package__}."


class _Forwarder:
    """Give the module at the new path to whoever imports the old one. It finds, and it loads."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(name, cast(Any, self)) if moved else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python."""

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__.removeprefix(_PREFIX)]
        sys.modules[module.__name__] = import_module(_PREFIX + new)


sys.meta_path.append(_Forwarder())
