import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from matplotlib import font_manager

import sklsurv_lb as slb
from sklsurv_lb import cli
from sklsurv_lb.report import fonts

pytestmark = pytest.mark.usefixtures("few_resamples")
TABLE = pd.DataFrame({"t": [1.0, 2, 3, 4, 5, 6], "g": ["ᶁ", "b"] * 3})  # not in DejaVu Sans
COMMAND = "analyze d.csv --time t --group g --design truncated --figures out"


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The paths of the system's fonts, of which there are none until a test adds one."""
    paths = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("d.csv")
    fonts._installed_fonts.cache_clear()
    yield paths
    fonts._installed_fonts.cache_clear()


@pytest.mark.slow
def test_a_character_that_no_font_has_draws_one_warning(installed, capsys):
    assert cli.main(COMMAND.split()) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("sklsurv-lb: warning:") and "ᶁ" in line
    assert b"LastResort" in Path("out/survival.pdf").read_bytes()


@pytest.mark.slow
def test_an_installed_font_that_has_the_character_is_used(installed, capsys):
    Path("damaged.ttf").touch()
    installed += ["damaged.ttf", str(Path(matplotlib.get_data_path(), "fonts/ttf/STIXGeneral.ttf"))]
    assert cli.main(COMMAND.split()) == 0
    assert capsys.readouterr().err == ""
    pdf = Path("out/survival.pdf").read_bytes()
    assert b"STIXGeneral" in pdf and b"LastResort" not in pdf


@pytest.mark.slow
def test_pages_drawn_on_threads_are_alike_and_leave_the_settings_as_they_were():
    report = slb.analyze(TABLE, time="t", design="truncated")
    alone = report.to_html()
    before = list(warnings.filters), matplotlib.rcParams.copy()
    with ThreadPoolExecutor(4) as pool:
        pages = set(pool.map(lambda _: report.to_html(), range(4)))
    assert (warnings.filters, matplotlib.rcParams.copy()) == before
    assert pages == {alone}
