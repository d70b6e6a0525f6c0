import os
import subprocess
import sys

import pytest

HEADER = "from sklsurv_lb._utils.compiling import compiled\n"


@pytest.mark.slow
def test_a_change_to_a_called_file_is_not_hidden_by_the_cache(tmp_path):
    package = tmp_path / "kernels"
    package.mkdir()
    (package / "__init__.py").touch()
    caller = "from . import inner\n@compiled\ndef outer():\n    return inner.value()\n"
    (package / "caller.py").write_text(HEADER + caller)
    code = "from kernels.caller import outer; print(outer(), len(outer.stats.cache_hits))"
    path = os.pathsep.join([str(tmp_path), *sys.path])

    def run():
        environment = os.environ | {"PYTHONPATH": path}
        return subprocess.check_output([sys.executable, "-c", code], env=environment).split()

    (package / "inner.py").write_text(HEADER + "@compiled\ndef value():\n    return 1\n")
    assert (run(), run()) == ([b"1", b"0"], [b"1", b"1"])
    (package / "inner.py").write_text(HEADER + "@compiled\ndef value():\n    return 22\n")
    assert run() == [b"22", b"0"]
