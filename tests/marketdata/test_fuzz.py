import importlib.util
import os
import subprocess
import sys

import pytest

from crossbook.build import SWITCH
from tests.marketdata.support import ROOT


@pytest.mark.skipif(not importlib.util.find_spec("atheris"), reason="atheris is not installed")
@pytest.mark.parametrize("target", ["segment", "gap_fill", "pcap"])
def test_a_short_seeded_run(target, tmp_path):
    options = ["-seed=1", "-runs=3000", f"-artifact_prefix={tmp_path}/"]
    run = subprocess.run(
        [sys.executable, "-m", "tests.marketdata.fuzz", target, *options],
        cwd=ROOT,
        env=os.environ | {SWITCH: "1", "TMPDIR": str(tmp_path)},  # coverage needs bytecode
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert run.returncode == 0 and "Done 3000 runs" in run.stderr, run.stdout + run.stderr[-3000:]
