"""Every code sample in the README and the manual, and every example."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pandas as pd
import pytest

from sklsurv_lb import cli, simulate

from .helpers import ROOT, cohort
from .tables.samples import TABLES, workbook

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The manual's build runs these, to make its gallery.
GALLERY = {path.name for path in (ROOT / "examples").glob("*.py")}
SCRIPTS = {  # the arguments that make each quick, and something that it must print
    "fuzz_readers.py": ("--quick", " 0 faults"),
    "benchmarks/accuracy.py": ("--quick", "onsets rising"),
    "benchmarks/adjusted_curves.py": ("--quick", "more than the model"),
    "replication/adjusted_curves.py": ("--quick", "difference covers"),
    "benchmarks/limits.py": ("--quick", "| refused"),
    "benchmarks/onset_windows.py": ("--quick", "daily rows"),
    "replication/uncertain_onset.py": ("--quick", "Current durations"),
    "replication/cases_to_come.py": ("--quick", "Weeks covered"),
    "replication/applications.py": ("--quick", "DiRienzo logrank"),
    "benchmarks/speed.py": ("--quick", "Ten times the rows"),
    "benchmarks/risks_and_rates.py": ("--quick", "on two scales"),
    "replication/risks_and_rates.py": ("--quick", "mean count"),
    "replication/net_survival.py": ("--quick", "period"),
    "benchmarks/net_survival.py": ("--quick", "times as long"),
    "benchmarks/multi_state.py": ("--quick", "1,000 subjects"),
    "benchmarks/cliffs.py": ("--quick", "the score of causes"),
    "replication/illness_death.py": ("--quick", "said that they did not"),
    "benchmarks/illness_death.py": ("--quick", "times the memory"),
    "replication/clusters.py": ("--quick", "Cox, uncorrected"),
    "replication/pipelines.py": ("--quick", "entry predicts the hazard"),
    "replication/recruitment.py": ("--quick", "onsets unknown"),
    "replication/calibration.py": ("--quick", "tested family"),
    "replication/command_coverage.py": ("--quick", "reversed hazard ratio"),
    "replication/null_findings.py": ("--quick", "staggered"),
    "replication/entry_laws.py": ("--quick", "a hump"),
    "replication/intervals_cover.py": ("--quick", "simultaneous band"),
    "replication/reversed_hazards.py": ("--quick", "Hazard ratio 2"),
    "replication/rounding.py": ("--quick", "cannot tell"),
    "replication/explain.py": ("--quick", "Wang Table 10"),
    "replication/restricted_means.py": ("--quick", "survey weights"),
    "replication/prediction_intervals.py": ("--quick", "clusters"),
    "replication/semiparametric.py": ("--quick", "full below composite"),
    "replication/likelihood_models.py": ("--quick", "right-censored"),
    "replication/learning.py": ("--quick", "HazardBoosting"),
    "replication/windows_and_causes.py": ("--quick", "difference of halves"),
    "replication/size_and_power.py": ("dirienzo", "0 of the checks failed"),
    "replication/replicate.py": ("--jobs 1", "within three standard errors"),
}


def needs_lifelines(source):
    if re.search(
        r"import lifelines|from lifelines|with_lifelines|import cases", source
    ) and not find_spec("lifelines"):
        pytest.skip("needs lifelines")
    if "from sksurv" in source:
        pytest.importorskip("sksurv")


def write_sample_files():
    made, visits, trial = (
        cohort([30, 30]),
        simulate.visit_study(30, random_state=0),
        simulate.dropout_trial(80, random_state=0),
    )
    pd.DataFrame(made.y).set_axis(["died", "years", "enrolled_at"], axis=1).assign(
        sex=made.groups
    ).to_csv("study.csv")
    pd.DataFrame(visits.y).set_axis(["last_well", "first_ill", "entry"], axis=1).assign(
        arm=visits.groups
    ).to_csv("visits.csv")
    pd.DataFrame(trial.y).set_axis(["died", "years", "closes"], axis=1).assign(
        arm=trial.groups
    ).to_csv("trial.csv")
    with open("dates.xlsx", "wb") as file:
        file.write(workbook(TABLES["dates"]))


def run_command(line):
    words = shlex.split(line.removeprefix(".venv/bin/"))
    if words[0] == "python":  # run below in its quick form, or on stored answers if it needs R
        script = words[1].partition("/")[2]
        assert script in SCRIPTS or script in GALLERY or script.endswith("_against_r.py")
        assert (ROOT / words[1]).exists()
    elif words[0] == "python3":  # .ci/run runs the line that installs and tests
        assert words[1:3] == ["-m", "venv"]
    elif "--help" not in words:
        assert words[0] == "sklsurv-lb" and cli.main(words[1:]) == 0


def run_script(*arguments):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, id=p.name) for p in PAGES],
)
@pytest.mark.slow
def test_the_samples_on_a_page_run(page, tmp_path, monkeypatch):
    blocks = re.findall(r"^```(\S*).*?\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    code = "\n".join(body for kind, body in blocks if kind == "python")
    needs_lifelines("\n".join(body for _, body in blocks))
    monkeypatch.chdir(tmp_path)
    write_sample_files()
    names = {"__name__": "page"}
    for kind, body in blocks:
        if kind == "pycon":
            sample = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
            assert runner.run(sample, clear_globs=False).failed == 0
            names = sample.globs
        elif kind == "python":
            exec(body, names)
        elif kind == "sh":
            for line in body.splitlines():
                run_command(line)
        else:
            assert kind.startswith("{"), "a block must say what it is"
    if "__main__" in code:  # it starts processes, so must be a script; the rest has just run
        (tmp_path / "sample.py").write_text(re.sub(r"(?m)^(print|curve).*\n", "", code))
        assert "Rejection rate" in run_script("sample.py")
    for picture in tmp_path.glob("*.png") if "SKLSURV_LB_PICTURES" in os.environ else []:
        shutil.copy(picture, ROOT / os.environ["SKLSURV_LB_PICTURES"])


@pytest.mark.parametrize("script", SCRIPTS)
@pytest.mark.slow
@pytest.mark.grid
def test_an_example_runs(script, tmp_path, monkeypatch):
    path, (arguments, expected) = ROOT / "docs" / script, SCRIPTS[script]
    needs_lifelines(path.read_text(encoding="utf-8"))
    monkeypatch.chdir(tmp_path)
    if script != "replication/restricted_means.py":  # one is enough to try the workers
        monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting them takes longer than the work
    assert expected in run_script(path, *arguments.split())


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_full_replication_resumes(tmp_path):
    only = ["--only", "ning 1 uniform entry, 0/0% censored, beta 0.6", "--jobs", "1"]
    command = [ROOT / "docs/replication/replicate.py", "--full", *only, "--results", tmp_path]
    first = run_script(*command)
    (saved,) = tmp_path.iterdir()
    written = saved.stat().st_mtime_ns
    assert "3 of 3 cells" in first
    assert (run_script(*command), saved.stat().st_mtime_ns) == (first, written)
