import io
import json
import subprocess
import sys
from dataclasses import fields

import pandas as pd
import pytest

from sklsurv_lb import __version__, cli, simulate
from sklsurv_lb.report import Options


def test_the_demo(capsys, tmp_path):
    assert cli.main(["demo", "--json", "--html", str(tmp_path / "demo.html")]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["design"], result["n"]) == ("truncated", 450)
    assert sum(group["events"] for group in result["groups"].values()) == 172
    assert all(g["median"] < g["naive_median"] for g in result["groups"].values())
    assert "Channing House" in (tmp_path / "demo.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_senators_demo_tells_the_truth(capsys):
    assert cli.main(["demo", "senators", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    figures = [
        result["groups"]["all"][k] for k in ("naive_median", "median", "product_limit_median")
    ]
    assert (result["design"], result["n"]) == ("length-biased", 448)
    assert figures == pytest.approx([20.4, 13.7, 13.8], abs=0.05)
    assert all(figure in result["preface"] for figure in ("20.4", "13.7", "13.95"))
    assert result["groups"]["all"]["lower"] < 13.95 < result["groups"]["all"]["upper"]


@pytest.mark.slow
def test_mhcps_by_sex(reference_path, capsys):
    flags = ["--left", "Ui", "--right", "Vi", "--entry", "Ti", "--group", "Zi", "--json"]
    assert cli.main(["analyze", str(reference_path("mhcps")), *flags]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [group["n"] for group in result["groups"].values()] == [609, 421]
    assert result["groups"]["0"]["median"] > result["groups"]["1"]["median"] > 70


def test_a_trial_from_standard_input(capsys, monkeypatch):
    trial = simulate.dropout_trial(200, random_state=0)
    monkeypatch.setattr(
        sys, "stdin", io.StringIO(pd.DataFrame(trial.y).assign(arm=trial.groups).to_csv())
    )
    flags = "--time time --event event --group arm --design trial --max-follow-up max_follow_up"
    assert cli.main(["analyze", "-", *flags.split()]) == 0
    assert "If dropout hid no events" in capsys.readouterr().out


def test_a_median_that_is_not_reached_is_null(tmp_path, capsys):
    (tmp_path / "s.csv").write_text("t,e\n1,0\n2,0\n")
    cli.main(
        [
            "analyze",
            str(tmp_path / "s.csv"),
            *["--time", "t", "--event", "e", "--design", "truncated", "--json"],
        ]
    )
    assert json.loads(capsys.readouterr().out)["groups"]["all"]["median"] is None


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("s.csv --follow-up t", "--follow-up needs --entry"),
        ("s.csv --time age --entry a", "The columns are 't', 'a'"),
        ("s.csv --time a --entry t", "must run from onset"),
        ("s.csv --left t", "--left needs --right"),
        ("s.csv --time t --left a --right t", "exactly one of"),
        ("s.csv --time t --design trial", "--max-follow-up"),
        ("s.csv --time t --entry a --seed -1", "--seed"),
        ("s.csv --time t --entry a --start 99", "--start is 99, which is not before"),
        ("s.csv --time t --entry a --html s.csv", "is the input"),
        ("s.csv --time t --entry a --html no/page.html", "folder"),
        ("s.csv --time t --entry a --encoding klingon", "not a known encoding"),
        ("absent.csv --time t --entry a", "Cannot read"),
        (". --time t --entry a", "Cannot read"),
    ],
)
def test_bad_input_exits_2_with_one_message(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.csv").write_text("t,a\n2,1\n5,2\n9,7\n")
    assert cli.main(["analyze", *flags.split()]) == 2
    out, err = capsys.readouterr()
    assert not out and message in err and err.count("\n") == 1


def test_an_interrupt_exits_130(monkeypatch):
    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    monkeypatch.setattr("sklsurv_lb.report.demos.run_demo", interrupt)
    assert cli.main(["demo"]) == 130


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("analyze --help", 0, "--covariates"),
        ("--version", 0, __version__),
        ("analyze s.csv --tiem t", 2, "--tiem"),
    ],
)
def test_help_and_a_mistyped_flag_load_no_numerical_library(words, status, said):
    code = (
        "import atexit, sys; from sklsurv_lb import cli; "
        "atexit.register(lambda: print({'numpy', 'sklearn'} & set(sys.modules) or 'light')); "
        "cli.main()"
    )
    command = [sys.executable, "-c", code, *words.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status and said in done.stdout + done.stderr
    assert done.stdout.endswith("light\n")


@pytest.mark.slow
def test_an_analysis_loads_no_library_that_it_does_not_use():
    code = (
        "import sys, sklsurv_lb as slb; slb.analyze, slb.target.make_target; "
        "assert not {'lifelines', 'matplotlib', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_every_option_has_a_flag():
    flags = [name for section in cli._FLAGS.values() for name in section]
    assert sorted(flags) == sorted(option.name for option in fields(Options))
