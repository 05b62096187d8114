"""Runs a test module's function in the interpreted build, to compare it with the compiled one."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

from crossbook.build import SWITCH

CALL = """
import importlib, pickle, sys
module, name, arguments = pickle.load(sys.stdin.buffer)
pickle.dump(getattr(importlib.import_module(module), name)(*arguments), sys.stdout.buffer)
"""


def interpreted(function, *arguments):
    """In a new process. The arguments and the result cross as pickles."""
    done = subprocess.run(
        [sys.executable, "-c", CALL],
        input=pickle.dumps((function.__module__, function.__name__, arguments)),
        env=os.environ | {SWITCH: "1", "PYTHONHASHSEED": "random"},
        cwd=Path(__file__).parents[2],
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)
