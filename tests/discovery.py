"""Find the public classes and build small instances, so that no test keeps a list of them."""

import inspect
from importlib.util import find_spec

from sklearn.base import BaseEstimator
from sklearn.linear_model import LinearRegression

import sklsurv_lb as slb
from sklsurv_lb.estimators.base import SurvivalEstimator
from sklsurv_lb.target import ByOption

# Any class that has one of these options is given this value, to be quick and repeatable.
QUICK = {"n_resamples": 20, "random_state": 0, "alphas": [1.0, 3.0], "cv": 2}
QUICK_TREES = {"max_iter": 20, "validation_fraction": None, "max_depth": 1}


def public_classes(base=BaseEstimator):
    classes = [getattr(slb, name) for name in slb.__all__ if name[0].isupper()]
    classes = [cls for cls in classes if inspect.isclass(cls) and issubclass(cls, base)]
    needs = {slb.LifelinesEstimator: "lifelines", slb.SksurvEstimator: "sksurv"}
    return [cls for cls in classes if cls not in needs or find_spec(needs[cls])]


def parameters(function):
    return inspect.signature(function).parameters


def required_argument(cls, name):
    if name == "fitter":
        import lifelines

        return lifelines.KaplanMeierFitter()
    if cls is slb.SksurvEstimator:
        from sksurv.linear_model import CoxPHSurvivalAnalysis

        return CoxPHSurvivalAnalysis(alpha=1e-3)
    if name == "estimator" and hasattr(cls, "test"):
        return slb.ProductLimit()
    if name == "estimator":
        wraps_a_regressor = cls.accepts.assumes_length_bias
        return LinearRegression() if wraps_a_regressor else slb.DelayedEntryCox()
    return {"cause": 1}[name]


def build(cls, **options):
    taken = parameters(cls)
    quick = QUICK | (QUICK_TREES if "max_depth" in taken else {})
    arguments = {name: value for name, value in quick.items() if name in taken}
    for name, parameter in taken.items():
        if parameter.default is parameter.empty:
            arguments[name] = required_argument(cls, name)
    return cls(**arguments | options)


def instances(classes):
    """One of each class or, where an option changes what it accepts, one for each value."""
    built = []
    for cls in classes:
        if isinstance(cls.accepts, ByOption):
            built += [build(cls, **{cls.accepts.option: value}) for value in cls.accepts.choices]
        else:
            built.append(build(cls))
    return built


def estimators():
    return instances(public_classes(SurvivalEstimator))


def hypothesis_tests():
    return instances(cls for cls in public_classes() if hasattr(cls, "test"))


def name_of(instance):
    """A short id for pytest."""
    ignored = QUICK | QUICK_TREES
    defaults = parameters(type(instance))
    options = [
        type(value).__name__ if hasattr(value, "fit") else str(value)
        for name, value in instance.get_params(deep=False).items()
        if name not in ignored and value != defaults[name].default
    ]
    return "-".join([type(instance).__name__, *options])


def estimators_without_survival():
    """Those that give no survival curve, such as a model of one cause's incidence."""
    others = [cls for cls in public_classes() if not issubclass(cls, SurvivalEstimator)]
    return instances(cls for cls in others if hasattr(cls, "accepts") and not hasattr(cls, "test"))
