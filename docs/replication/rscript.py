"""Hand cases to an R script beside this file, as JSON, and read its answers."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path


def run_r(script: str, cases: list) -> list:
    if shutil.which("Rscript") is None:
        sys.exit("This needs R, with the package jsonlite and those that the script names.")
    with tempfile.TemporaryDirectory() as folder:
        asked, answered = Path(folder, "cases.json"), Path(folder, "answers.json")
        asked.write_text(json.dumps(cases))
        subprocess.run(["Rscript", Path(__file__).with_name(script), asked, answered], check=True)
        return json.loads(answered.read_text())
