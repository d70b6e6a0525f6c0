"""The opening finding of each reference file. The figures are R's, with log-log intervals."""

import pytest

import sklsurv_lb as slb

pytestmark = pytest.mark.usefixtures("few_resamples")

LUNG = {"time": "time", "event": "status", "event_value": 2}
MGUS = {"time": "exit", "entry": "age", "event": "cause", "event_value": ["death", "pcm"]}
CGD = {"time": "tstop", "entry": "tstart", "event": "status", "group": "treat"}
FIVE = "sex,age,ph.ecog,wt.loss,meal.cal"
# Each file, its options, and what its finding must say. A comment names the source.
FINDINGS = [
    (  # survfit from 43, and the score test
        "mgus2",
        MGUS | {"group": "sex"},
        "Among those who reached time 43, median survival was 67.0 (95% CI 60.9 to 71.7) for sex = "
        "F and 62.8 (95% CI 56.7 to 67.2) for sex = M. Over all follow-up, there is strong",
    ),
    ("mgus2", MGUS | {"group": "sex", "start": 60}, "time 60, median survival was 74.0 … 72.2"),
    (  # cuminc
        "mgus2",
        {"time": "months", "cause": "cause", "censored": "censor", "group": "sex", "at": 120},
        "incidence of death by time 120 was 48.0% … F and 57.5% … competing risk of pcm",
    ),
    (  # survfit, survdiff and coxph
        "lung",
        LUNG | {"group": "sex", "covariates": FIVE},
        "270 (95% CI 210 to 306) for sex = 1 and 426 (95% CI 345 to 524) … p = 0.001). In the 170 "
        "subjects with every covariate … 0.58 (95% CI 0.39 to 0.86).",
    ),
    (
        "lung",
        LUNG | {"group": "ph.ecog", "drop_invalid": True},
        "394 (95% CI 340 to 558) … 306 (95% CI 245 to 426) … 199 (95% CI 153 to 285) for ph.ecog = "
        "2. That leaves out ph.ecog = 3 (1 subject) … strong evidence",
    ),
    (  # survfit of first rows, and coxph with a cluster
        "cgd",
        CGD | {"cluster": "id", "at": 300},
        "The 128 subjects had 76 events … time to the first … 50.8% … 77.2% … p < 0.001). Over all "
        "events … 0.33 (95% CI 0.18 to 0.62).",
    ),
    (
        "heart",
        {"time": "stop", "entry": "start", "event": "event", "id": "id", "group": "transplant"}
        | {"covariates": "age,surgery"},
        "Subjects change their transplant … neither show … 1.02 (95% CI 0.56 to 1.86).",
    ),
    (  # the second curve is exactly one half from 52 to 53, where R takes the middle
        "veteran",
        {"time": "time", "event": "status", "group": "trt"},
        "103 (95% CI 54.0 to 126) for trt = 1 and 52.0 (95% CI 43.0 to 90.0) … p = 0.93",
    ),
    (  # multi-state survfit
        "abortion",
        {"time": "exit", "entry": "entry", "cause": "cause", "censored": "none", "main_cause": 3}
        | {"group": "group"},
        "cause = 3 by time 40 was 16.1% … 36.2% … strong evidence",
    ),
    (
        "flchain",
        {"time": "exit", "entry": "age", "event": "death", "group": "male"},
        "reached time 50 … 85.6 (95% CI 85.0 to 86.2) for male = 0 and 81.0 (95% CI 80.1 to 81.9)",
    ),
    (
        "nickel",
        {"time": "exit", "entry": "entry", "event": "lung_cancer"},
        "survival to time 80 was 67.8% (95% CI 62.3 to 72.6)",
    ),
    (  # the masses of interval's icfit, and ictest
        "bcos",
        {"left": "left", "right": "right", "group": "treatment", "at": 30},
        "Survival to time 30 was 66.8% … (log-rank test for intervals, p = 0.007)",
    ),
    (  # DTDA's S(60) = 0.556098
        "aids_transfusion",
        {"time": "X", "entry": "U", "cutoff": "V", "at": 60},
        "with an event by time 99.5, the share whose event came after time 60 was 55.6%",
    ),
    (  # the median with weights of 1 / width
        "shrub",
        {"time": "Width", "design": "length-biased", "where": "Replica=I"},
        "Median survival was 0.580",
    ),
    (  # coxph with entry
        "coxphlb_example1",
        {"time": "y", "entry": "a", "event": "delta", "group": "x1", "covariates": "x2"}
        | {"design": "truncated"},
        "strong evidence … 2.98 (95% CI 2.07 to 4.29).",
    ),
    (  # R has no curve with Shen's adjustment; its Cox coefficient, 0.136, is small
        "mhcps",
        {"left": "Ui", "right": "Vi", "entry": "Ti", "group": "Zi"},
        "Among those who reached time 65, median survival was … neither show nor rule out",
    ),
    (
        "ebola",
        {"onset": "onset", "end": "tested", "weights": "cases"},
        "Median survival was 5.00 days. Survival to 4 days was 63.3% (95% CI 62.2 to 64.3)",
    ),
]


@pytest.mark.parametrize(("name", "options", "expected"), FINDINGS, ids=[f[0] for f in FINDINGS])
@pytest.mark.slow
def test_the_finding(reference_path, name, options, expected):
    finding = slb.analyze(reference_path(name), **options).to_dict()["finding"]
    rest = finding
    for part in expected.split(" … "):
        assert part in rest, finding
        rest = rest.partition(part)[2]


def test_a_missing_covariate_leaves_only_the_model(reference_path):
    options = LUNG | {"group": "sex", "covariates": FIVE}
    result = slb.analyze(reference_path("lung"), **options).to_dict()
    assert (result["n"], result["regression"]["n"]) == (228, 170)
    assert result["tests"]["LogRankTest"]["statistic"] == pytest.approx(10.3267, abs=1e-4)
    assert slb.analyze(reference_path("lung"), **options, drop_invalid=True).to_dict()["n"] == 170


def test_a_group_of_one_holds_nobody_back(reference_path):
    options = LUNG | {"group": "ph.ecog", "drop_invalid": True}
    result = slb.analyze(reference_path("lung"), **options).to_dict()
    assert result["groups"]["0"]["survival"][-1]["time"] >= 400
    assert result["tests"][result["primary_test"]]["statistic"] == pytest.approx(18.0121, abs=1e-4)
    others = {"ph.ecog": [0, 1, 2]}
    result = slb.analyze(
        reference_path("lung"), **options, covariates="age", where=others
    ).to_dict()
    assert result["regression"]["factor_tests"]["ph.ecog"]["statistic"] == pytest.approx(14.12718)


def test_start_stop_rows_are_not_people(reference_path):
    report = slb.analyze(reference_path("cgd"), **CGD, cluster="id")
    assert list(report.tests) == ["LogRankTest"] and "naive" not in str(report)
    assert report.tests["LogRankTest"].statistic == pytest.approx(11.74251)
    assert "128 subjects" in str(report) and not report.warnings
    assert "--id id" in slb.analyze(reference_path("cgd"), **CGD).to_dict()["cautions"][0]
