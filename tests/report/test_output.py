from pathlib import Path
from xml.etree import ElementTree

import pytest

import sklsurv_lb as slb
from sklsurv_lb import cli

from ..analysis.samples import D
from ..helpers import command_refuses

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
