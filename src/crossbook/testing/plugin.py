"""The pytest plugin. Every pytest run loads it, so it imports the rest only on demand."""

import sys
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from crossbook.testing.venue import Venue


def pytest_configure(config: "pytest.Config") -> None:
    config.addinivalue_line(
        "markers", "crossbook(**options): the arguments of Venue, for the crossbook_venue fixture"
    )


@pytest.fixture
def crossbook_options() -> dict[str, Any]:
    """Override this to give `crossbook_venue` options that come from other fixtures."""
    return {}


@pytest.fixture
def crossbook_venue(
    request: "pytest.FixtureRequest", crossbook_options: dict[str, Any]
) -> Iterator["Venue"]:
    """A running `crossbook.testing.Venue`. Give it options with @pytest.mark.crossbook(...)."""
    __tracebackhide__ = True
    from crossbook.testing.venue import Venue

    options = dict(crossbook_options)
    for marker in reversed(list(request.node.iter_markers("crossbook"))):  # the nearest one last
        if marker.args:
            raise TypeError('the crossbook marker takes keywords, as in clock="15:45:00"')
        options |= marker.kwargs
    with Venue(**options | getattr(request, "param", {})) as venue:
        yield venue


@pytest.hookimpl(hookwrapper=True)  # the newer kind of wrapper would break an older pytest
def pytest_runtest_makereport() -> Generator[None, Any, None]:
    """A failure shows what each open venue saw, whichever fixture made it."""
    report = (yield).get_result()
    if report.failed and (module := sys.modules.get("crossbook.testing.venue")):
        for venue in module.open_venues():
            report.sections.extend(venue.report().items())
