"""A real venue for other people's tests. `docs/testing.md` is the manual.

pytest imports this package in every run, for its plugin, so each name is loaded on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crossbook.inputs.errors import BadInput
    from crossbook.testing.errors import TimedOut, VenueError
    from crossbook.testing.member import Member, Report
    from crossbook.testing.messages import FixMessage
    from crossbook.testing.venue import Venue

__all__ = ["BadInput", "FixMessage", "Member", "Report", "TimedOut", "Venue", "VenueError"]

_HOMES = {
    "BadInput": "crossbook.inputs.errors",
    "FixMessage": "crossbook.testing.messages",
    "Member": "crossbook.testing.member",
    "Report": "crossbook.testing.member",
    "TimedOut": "crossbook.testing.errors",
    "Venue": "crossbook.testing.venue",
    "VenueError": "crossbook.testing.errors",
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
