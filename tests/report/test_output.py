import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import sklsurv_lb as slb
from sklsurv_lb import cli
from sklsurv_lb.report.output import write_outputs

from ..analysis.samples import D
from ..helpers import ROOT, command_refuses

pytestmark = pytest.mark.usefixtures("few_resamples")


def test_the_command_writes_every_output(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    D.to_csv("d.csv")
    flags = (
        "analyze d.csv --time time --event event --design truncated --covariates x --xlsx a.xlsx"
    )
    assert cli.main([*flags.split(), "--html", "a.xlsx"]) == 2
    assert cli.main([*flags.split(), "--figures", "d.csv"]) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["d.csv"]
    assert cli.main([*flags.split(), "--figures", "out"]) == 0
    names = {f"{name}.{kind}" for name in ("survival", "hazard-ratios") for kind in ("svg", "pdf")}
    assert {path.name for path in Path("out").iterdir()} == names
    assert Path("out/survival.pdf").read_bytes().startswith(b"%PDF")
    assert ElementTree.parse("out/survival.svg").getroot().tag.endswith("svg")


@pytest.mark.slow
def test_outputs_are_written_whole_or_not_at_all_and_never_over_the_input(tmp_path, monkeypatch):
    source, page = tmp_path / "survival.svg", tmp_path / "page.html"
    source.write_text("t\n1\n2\n")
    page.write_text("old")
    (tmp_path / "link").hardlink_to(source)
    report = slb.analyze(source, time="t", design="truncated")
    for output in ({"html": tmp_path / "link"}, {"xlsx": source}, {"figures": tmp_path}):
        with command_refuses("is the input"):
            report.save(**output)
    write = Path.write_bytes

    def run_out_of_space(path, data):
        write(path, data)
        if data.startswith(b"%PDF"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", run_out_of_space)
    with command_refuses("No space"):
        report.save(html=page, xlsx=tmp_path / "a.xlsx", figures=tmp_path / "new")
    assert page.read_text() == "old" and len(list(tmp_path.iterdir())) == 3
    report.save_html(page)
    assert page.read_text("utf-8").endswith("</html>") and "<iframe" in report._repr_html_()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_file_that_is_replaced_keeps_its_mode(mode, tmp_path):
    old, new, plain = tmp_path / "old", tmp_path / "new", tmp_path / "plain"
    old.touch()
    old.chmod(mode)
    plain.touch()
    write_outputs([(old, b"a"), (new, b"b")], None)
    assert (old.read_bytes(), old.stat().st_mode & 0o777) == (b"a", mode)
    assert new.stat().st_mode == plain.stat().st_mode


FULL_DISK = """
import os, sys, uuid
from openpyxl.worksheet import _writer
from sklsurv_lb.cli import main

def temporary_file():
    os.symlink("/dev/full", name := uuid.uuid4().hex)
    return name

_writer.create_temporary_file = temporary_file
sys.exit(main())
"""


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(("flags", "named"), [("--xlsx a.xlsx", "a.xlsx"), ("", "standard output")])
@pytest.mark.slow
def test_a_full_disk_is_told_in_one_line(flags, named, tmp_path):
    D.to_csv(tmp_path / "d.csv")
    arguments = f"analyze d.csv --time time --event event --design truncated {flags}".split()
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, "-c", FULL_DISK, *arguments],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
        )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert named in done.stderr and not (tmp_path / "a.xlsx").exists()
