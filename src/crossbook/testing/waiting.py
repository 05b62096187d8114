"""Waiting for what happens in another process."""

import time
from collections.abc import Callable, Sequence
from typing import Final, TypeVar

from crossbook.inputs.errors import BadInput
from crossbook.testing.errors import TimedOut

WAIT_SECONDS: Final = 10.0
_FIRST_PAUSE_SECONDS: Final = 0.001
_LONGEST_PAUSE_SECONDS: Final = 0.02
_SHOWN: Final = 5

Found = TypeVar("Found")


def check_timeout(seconds: float) -> float:
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 0 <= seconds < 1e9:
        raise BadInput(f"timeout: expected a number of seconds, not {seconds!r}")
    return seconds


def wait(
    look: Callable[[], Found | None],
    seconds: float,
    what: str,
    seen: Callable[[], Sequence[object]] | None = None,
) -> Found:
    """The first true value that `look` gives. A failure lists the last of what was `seen`."""
    __tracebackhide__ = True
    deadline = time.monotonic() + check_timeout(seconds)
    pause = _FIRST_PAUSE_SECONDS
    while True:
        is_last_look = time.monotonic() >= deadline
        if found := look():
            return found
        if is_last_look:
            raise TimedOut(f"waited {seconds:g} s for {what}{_listed(seen()) if seen else ''}")
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)


def having(fields: dict[str, object]) -> str:
    """The end of a `what`: the fields that were asked for."""
    pairs = ", ".join(f"{name}={value!r}" for name, value in fields.items())
    return f" with {pairs}" if fields else ""


def _listed(seen: Sequence[object]) -> str:
    if not seen:
        return "; there was nothing"
    heading = f"the last {_SHOWN} of {len(seen)} were" if len(seen) > _SHOWN else "there was only"
    return f"; {heading}:" + "".join(f"\n  {each}" for each in seen[-_SHOWN:])
