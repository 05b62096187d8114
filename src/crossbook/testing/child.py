"""The script of a test's venue: `crossbook`, which here ends when its standard input does."""

import gc
import os
import sys
import threading
from pathlib import Path


def _end_with_the_test() -> None:
    os.read(0, 1)  # nothing is ever written, so this returns when the test's process has gone
    os._exit(1)


def _run() -> None:
    threading.Thread(target=_end_with_the_test, daemon=True).start()
    root = str(Path(__file__).parents[2])
    if root not in sys.path:  # the test found Crossbook by a path of its own
        sys.path.insert(0, root)
    # Imports are most of a start. They make no garbage, and structlog would load rich for colours
    # that a log file does not have.
    gc.disable()
    sys.modules["rich"] = None  # type: ignore[assignment]
    import crossbook.venue.process  # noqa: F401
    from crossbook.tools.cli import main

    gc.freeze()
    gc.enable()
    main()


if __name__ == "__main__":
    _run()
