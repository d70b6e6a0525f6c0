"""Each class takes the kinds of target that it declares, and refuses the rest with a remedy."""

import inspect
import runpy

import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb.estimators.states.base import StateEstimator
from sklsurv_lb.target import Kind, Outcome
from sklsurv_lb.target.accepts import declarations

from ..discovery import build, parameters, public_classes
from ..helpers import ROOT, cohort

TABLE = runpy.run_path(str(ROOT / "docs" / "methods_table.py"))
DECLARED = {declaration.name: declaration for declaration in declarations()}
DEFAULT_SPELT_OUT = {'LengthBiasedCox(method="composite")': "LengthBiasedCox"}
MADE = cohort([30, 30], coef=[0.3])
TIME, ENTRY = MADE.y["time"], MADE.y["entry"]
TARGETS = {
    "cutoff": (slb.make_target(TIME, entry=ENTRY, cutoff=TIME + 1), "EfronPetrosian"),
    "cause": (slb.make_competing_target(TIME, np.arange(60) % 3, ENTRY), "AalenJohansen"),
}
BOTH = {"check_target", "compare_models", "likelihood_times", "check_delays", "cases_to_come"}
BOTH |= {"jackknife", "cross_val_survival", "cross_val_risk"}  # which leave it to their estimator
TAKERS = {
    "cutoff": BOTH | {"compare_splines", "compare_distributions", "held_out_log_likelihood"},
    "cause": BOTH
    | {
        "competing_log_likelihood",
        "forward_cause_brier_score",
        "forward_horizon",
        "imputation_columns",
    },
}
PUBLIC = {n: getattr(m, n) for m in (slb, slb.metrics, slb.interop) for n in m.__all__}
FUNCTIONS = [
    name
    for name, thing in PUBLIC.items()
    if inspect.isfunction(thing) and "y" in inspect.signature(thing).parameters
]
CURVES = np.tile([0.9, 0.5], (60, 1))
ARGUMENTS = {"X": MADE.X, "survival": CURVES, "incidence": 1 - CURVES, "risk": TIME, "cause": 1}
ARGUMENTS |= {"times": [0.2, 0.5], "horizons": [0.2, 0.5], "horizon": 0.5, "causes": [1, 2]}


def sample_of(kind):
    """Sixty rows of this kind, with the label of each row's subject if they are start-stop rows."""
    event = MADE.y["event"] | (kind.censoring == "none")
    entry = ENTRY if kind.truncation in ("left", "double") else None
    if kind.start_stop:
        middle = (ENTRY + TIME)[::2] / 2
        stops = np.column_stack([middle, TIME[::2]]).ravel()
        starts = np.column_stack([ENTRY[::2], middle]).ravel()
        failed = np.arange(60) % 2 * np.repeat(event[::2], 2)
        return slb.make_target(stops, failed, starts, subject=np.arange(60) // 2)
    if kind.incident or kind.unknown_onset:
        is_marked = np.arange(60) % 5 == 0
        marks = {"incident" if kind.incident else "unknown_onset": is_marked}
        return slb.make_target(TIME, event, ENTRY * ~is_marked, **marks)
    if kind.competing:
        return slb.make_competing_target(TIME, event * (1 + np.arange(60) % 2), entry)
    window = ENTRY / 2 if kind.uncertain_onset else None
    if kind.censoring == "interval" and kind.truncation == "right":
        cutoff = TIME + ENTRY[::-1] + 2
        return slb.make_interval_target(TIME, TIME + 0.1, cutoff=cutoff, onset_window=window)
    if kind.censoring == "interval":
        return slb.make_interval_target(TIME, np.where(event, TIME + 0.1, np.inf), entry)
    cutoff = TIME + ENTRY[::-1] + 0.3 if kind.truncation in ("right", "double") else None
    return slb.make_target(TIME, event, entry, cutoff=cutoff, onset_window=window)


def use(declaration, y, **design):
    if declaration.method not in public_classes():
        pytest.skip("needs lifelines")
    method = build(declaration.method, **declaration.options)
    if declaration.name == "KSGoodnessOfFit" and Outcome.of(y).kind == Kind("right", "none"):
        method.set_params(censoring=1.5)  # as the note below the table says
    if declaration.name == "DiRienzoTest" and Outcome.of(y).kind.censoring == "none":
        method.set_params(statistic="logrank")
    if isinstance(method, slb.DifferenceTest) and not Outcome.of(y).has_causes:
        method.set_params(estimator=slb.ParametricSurvival())  # which takes every other kind
        if Outcome.of(y).kind.unknown_onset:
            method.set_params(estimator=slb.ParametricLengthBiased())
    if "sample_weight" in design:
        if isinstance(method, slb.SksurvEstimator):  # a model that takes weights
            method.set_params(
                estimator=pytest.importorskip("sksurv.tree").SurvivalTree(max_depth=1)
            )
        kinds = [name for name in method.get_params() if name.endswith("weight_kind")]
        method.set_params(**dict.fromkeys(kinds, "survey"))
    if hasattr(method, "mean_count"):
        design = design if "subject" in y.dtype.names else {"cluster": range(len(y))} | design
        return method.fit(None, y, **design).mean_count([0.5]).to_numpy()
    if isinstance(method, slb.FromEntry):
        return method.fit(MADE.X, y, **design).predict_forward(MADE.X, [0.5], given=0.1)
    if isinstance(method, slb.FineGray):
        return method.fit(MADE.X, y, **design).predict_cumulative_incidence(MADE.X, [0.5])
    if not hasattr(method, "test"):
        return method.fit(MADE.X, y, **design).predict_survival_function(MADE.X, [0.5])
    groups = [MADE.groups] if "groups" in parameters(method.fit) else []
    return method.fit(*groups, y, **design).test().statistic


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("column", TABLE["KINDS"])
@pytest.mark.parametrize("name", DECLARED)
@pytest.mark.grid
def test_each_cell_of_the_table_fits_or_is_refused_with_alternatives_that_fit(name, column):
    kind = TABLE["KINDS"][column]
    y = sample_of(kind)
    assert Outcome.of(y).kind == kind
    if DECLARED[name].accepts.allows(kind):
        assert np.isfinite(use(DECLARED[name], y)).all()
        return
    with pytest.raises(slb.DataError) as refusal:
        use(DECLARED[name], y)
    notice = refusal.value.notice
    if notice.code == "entry_needed":  # the method is about entry, so nothing stands in for it
        assert DECLARED[name].accepts.needs_entry == "always"
        return
    if notice.code == "biased_intervals_need_entry":
        assert DECLARED[f'{name}(sampling="{notice.remedies[1].value}")'].accepts.allows(kind)
        return
    if notice.code == "entry_test_with_causes_not_accepted":
        assert DECLARED[name].accepts.allows(kind._replace(competing=False, truncation="left"))
        return
    assert notice.code.endswith(("_not_accepted", "entry_needed_with_censoring"))
    assert notice.facts["alternatives"]
    for alternative in notice.facts["alternatives"]:
        # That cell is tested in its turn.
        assert alternative in str(refusal.value)
        alternative = DEFAULT_SPELT_OUT.get(alternative, alternative)
        assert DECLARED[alternative].accepts.allows(kind)
        samplings = ("any", DECLARED[name].accepts.sampling)
        assert kind.unknown_onset or DECLARED[alternative].accepts.sampling in samplings


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.filterwarnings("ignore:It looks like your weights are not integers")
@pytest.mark.parametrize("name", DECLARED)
def test_so_does_each_cell_on_clusters_strata_and_survey_weights(name):
    declaration = DECLARED[name]
    y = sample_of(next(k for k in TABLE["KINDS"].values() if declaration.accepts.allows(k)))
    labels = np.arange(60) // 2
    designs = [{"cluster": labels}, {"cluster": labels, "sampling_strata": labels % 3}]
    designs.append({"sample_weight": 1 + labels % 3 / 7})
    for design, is_allowed in zip(designs, TABLE["allows_design"](declaration), strict=True):
        if is_allowed:
            assert np.isfinite(use(declaration, y, **design)).all()
            continue
        with pytest.raises(slb.DataError) as refusal:
            use(declaration, y, **design)
        assert refusal.value.notice.code in ("test_takes_no_clusters", "test_takes_only_counts")


def test_every_class_that_can_be_fitted_has_a_declaration():
    own_targets = set(public_classes(StateEstimator))  # each takes one kind, which no other does
    assert set(public_classes()) - own_targets <= {d.method for d in DECLARED.values()}


def test_the_manuals_table_is_that_of_the_declarations():
    assert TABLE["PAGE"].read_text(encoding="utf-8") == TABLE["page"]()


@pytest.mark.parametrize(
    ("field", "name"), [(f, name) for f in TARGETS for name in FUNCTIONS if name not in TAKERS[f]]
)
def test_a_function_refuses_what_it_cannot_allow_for(field, name):
    if name == "compare_with_lifelines":
        pytest.importorskip("lifelines")
    (y, instead), parameters = TARGETS[field], inspect.signature(PUBLIC[name]).parameters
    needed = [n for n, p in parameters.items() if p.default is p.empty and n in ARGUMENTS]
    with pytest.raises(slb.DataError, match=f"y has a {field}.*{instead}"):
        PUBLIC[name](y=y, **{n: ARGUMENTS[n] for n in needed})


@pytest.mark.parametrize("field", TARGETS)
@pytest.mark.parametrize("model", [slb.ProductLimit(), slb.DelayedEntryCox()], ids=repr)
def test_a_model_of_other_data_is_not_scored_on_them(field, model):
    (y, instead), model = TARGETS[field], model.fit(MADE.X, MADE.y)
    for name in ("neg_integrated_brier", "conditional_concordance", "forward_auc"):
        with pytest.raises(slb.DataError, match=instead):
            slb.get_scorer(name)(model, MADE.X, y)


@pytest.mark.parametrize(
    "name",
    sorted(set(FUNCTIONS) - TAKERS["cutoff"] | {"held_out_log_likelihood", "likelihood_times"}),
)
def test_a_function_refuses_onset_windows(name):
    if name == "compare_with_lifelines":
        pytest.importorskip("lifelines")
    y = sample_of(Kind("right", "left", uncertain_onset=True))
    parameters = inspect.signature(PUBLIC[name]).parameters
    needed = [n for n, p in parameters.items() if p.default is p.empty and n in ARGUMENTS]
    with pytest.raises(slb.DataError, match=r"has an onset window.*ParametricSurvival"):
        PUBLIC[name](y=y, **{n: ARGUMENTS[n] for n in needed})
