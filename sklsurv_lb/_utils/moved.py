"""Modules that have moved since a release. Its imports and its pickles still name the old paths."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

MOVED = {
    "_version": "_utils.version",
    "analysis.cox": "analysis.models",
    "analysis.effort": "analysis.budget",
    "analysis.characteristics": "analysis.topics.subjects",
    "analysis.groups": "analysis.topics.curves",
    "analysis.mean_counts": "analysis.topics.counts",
    "analysis.people": "analysis.topics.subjects",
    "analysis.population": "analysis.topics.population",
    "analysis.rate_findings": "analysis.findings",
    "analysis.reference_rates": "analysis.topics.rates",
    "analysis.work": "analysis.state",
    "assumptions": "diagnostics.length_bias",
    "calls": "inputs.calls",
    "covariates": "inputs.covariates",
    "dates": "inputs.dates",
    "distributions": "families.distribution",
    "entry_law": "families.entry",
    "estimators.base.fitting": "estimators.base.estimator",
    "estimators.base.prognosis": "estimators.base.conditional_curves",
    "estimators.base.quantities": "uncertainty.quantities",
    "estimators.base.restricted": "estimators.base.intervals",
    "estimators.base.wald": "uncertainty.wald",
    "estimators.bootstrap": "estimators.base.bootstrap",
    "estimators.collapse": "estimators.base.collapse",
    "estimators.cox.follow_up": "estimators.base.follow_up",
    "estimators.linear": "estimators.base.linear",
    "estimators.product_limit": "estimators.nonparametric.product_limit",
    "estimators.regressor": "estimators.learning.regressor",
    "estimators.turnbull": "estimators.nonparametric.turnbull",
    "estimators.vardi": "estimators.nonparametric.vardi",
    "frames": "inputs.frames",
    "report.analysis": "report.api",
    "report.codes": "tables.codes",
    "report.dates": "tables.dates",
    "report.effort": "analysis.budget",
    "report.files": "tables.files",
    "report.findings": "analysis.findings",
    "report.limits": "tables.limits",
    "report.numbers": "tables.numbers",
    "report.options": "analysis.options",
    "report.sheet": "tables.sheet",
    "report.study": "analysis.loading",
    "report.table": "tables.table",
    "solvers.concordance": "solvers.inference.concordance",
    "solvers.elastic_net": "solvers.cox.elastic_net",
    "solvers.entry_law": "solvers.nonparametric.smooth_entry",
    "solvers.full_cox": "solvers.cox.full_likelihood",
    "solvers.incidence": "solvers.competing.incidence",
    "solvers.innermost": "solvers.nonparametric.innermost",
    "solvers.interpolation": "solvers.base.interpolation",
    "solvers.interval_cox": "solvers.cox.interval",
    "solvers.jumps": "solvers.cox.jumps",
    "solvers.kendall": "solvers.inference.kendall",
    "solvers.likelihood": "solvers.parametric.likelihood",
    "solvers.newton": "solvers.base.newton",
    "solvers.pareto": "solvers.parametric.pareto",
    "solvers.profile": "solvers.cox.profile",
    "solvers.quadrature": "solvers.parametric.quadrature",
    "solvers.quantiles": "solvers.nonparametric.quantiles",
    "solvers.risk_sets": "solvers.base.risk_sets",
    "solvers.rounding": "solvers.inference.rounding",
    "solvers.smooth_test": "solvers.inference.smooth_test",
    "solvers.spells": "solvers.cox.spells",
    "solvers.spline": "solvers.parametric.spline",
    "solvers.terms": "solvers.parametric.terms",
    "solvers.trees": "solvers.learning.trees",
    "solvers.turnbull": "solvers.nonparametric.turnbull",
    "solvers.vardi": "solvers.nonparametric.vardi",
    "solvers.windows": "solvers.nonparametric.efron_petrosian",
    "start_stop": "target.start_stop",
    "ties": "inputs.ties",
    "validation": "inputs.validation",
}
_PREFIX = "sklsurv_lb."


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
