import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest


@pytest.mark.skipif(not find_spec("atheris"), reason="atheris is not installed")
def test_a_short_seeded_run(tmp_path):
    options = "-runs=800", "-seed=1", f"-artifact_prefix={tmp_path}/"
    done = subprocess.run(
        [sys.executable, "-m", "tests.venue.journal.fuzz", *options],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0 and "Done 800 runs" in done.stderr, done.stdout + done.stderr
