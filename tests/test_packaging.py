"""What a wheel holds, and that it works away from the checkout."""

import os
import subprocess
import sys
import tarfile
import zipfile
from configparser import ConfigParser

import pytest

import sklsurv_lb as slb

from .helpers import ROOT


def build(kind, source, destination):
    command = [sys.executable, "-m", "hatchling", "build", "-t", kind, "-d", destination]
    subprocess.run(command, cwd=source, check=True, capture_output=True)
    (archive,) = destination.iterdir()
    return archive


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """The files of a wheel that is built, as pip would build it, from the source archive."""
    folder = tmp_path_factory.mktemp("packaging")
    with tarfile.open(build("sdist", ROOT, folder / "sdist")) as archive:
        archive.extractall(folder / "source")
    (source,) = (folder / "source").iterdir()
    with zipfile.ZipFile(build("wheel", source, folder / "wheel")) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def package_files(root):
    paths = (root / "sklsurv_lb").rglob("*")
    return {p.relative_to(root) for p in paths if p.is_file() and "__pycache__" not in p.parts}


@pytest.mark.slow
def test_the_wheel_has_the_whole_package_and_nothing_else(unpacked):
    assert package_files(unpacked) == package_files(ROOT)
    assert (unpacked / "sklsurv_lb/py.typed").exists()
    folders = {path.name for path in unpacked.iterdir()}
    assert folders == {"sklsurv_lb", f"sklsurv_lb-{slb.__version__}.dist-info"}


@pytest.mark.slow
def test_the_wheels_command_runs_the_demo(unpacked, tmp_path):
    entry_points = ConfigParser()
    entry_points.read(unpacked.glob("*.dist-info/entry_points.txt"))
    module, function = entry_points["console_scripts"]["sklsurv-lb"].split(":")
    program = f"import {module} as m; print(m.__file__); raise SystemExit(m.{function}())"
    done = subprocess.run(
        [sys.executable, "-c", program, "demo", "senators", "--html", "report.html"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(unpacked)},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(unpacked))
    assert "Senate" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_source_archive_has_the_projects_files_and_no_stray_data(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    tracked = set(subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines())
    strays = {"data/a.csv", "data/README.md", "a.xlsx", "examples/data/a.csv", "tests/a.json"}
    for name in tracked | strays:
        (tmp_path / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        content = (ROOT / name).read_bytes() if name in tracked else b"private"
        (tmp_path / "source" / name).write_bytes(content)
    with tarfile.open(build("sdist", tmp_path / "source", tmp_path / "sdist")) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()}
    assert packed == tracked | {"PKG-INFO"}
