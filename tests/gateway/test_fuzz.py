import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

from crossbook.build import SWITCH


@pytest.mark.skipif(not importlib.util.find_spec("atheris"), reason="atheris is not installed")
def test_fuzzing_the_session_briefly(tmp_path):
    module = [sys.executable, "-m", "tests.gateway.fuzz", f"-artifact_prefix={tmp_path}/"]
    uncompiled = {**os.environ, SWITCH: "1", "TMPDIR": str(tmp_path)}
    root = Path(__file__).parents[2]
    run = subprocess.run(
        [*module, "-seed=1", "-runs=300"],
        cwd=root,
        env=uncompiled,
        capture_output=True,
        timeout=120,
    )
    assert (run.returncode, b"Done 300 runs" in run.stderr) == (0, True), run.stdout + run.stderr
