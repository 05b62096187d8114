from types import SimpleNamespace

import pytest

from crossbook.tools.cli import send_run
from tests.venue.rig import unix_ns


@pytest.mark.parametrize(
    ("now", "text", "meant"),
    [
        ("2026-12-23T20:00:00", "15:50:00", "2026-12-23T15:50:00"),
        ("2026-12-24T10:00:00", "12:00:00", "2026-12-24T12:00:00"),
        ("2026-12-24T20:00:00", "15:50:00", "2026-12-23T15:50:00"),
        ("2026-12-25T10:00:00", "15:50:00", "2026-12-23T15:50:00"),
        ("2026-12-25T10:00:00", "2026-12-24T12:00:00", "2026-12-24T12:00:00"),
    ],
)
def test_the_day_of_an_expiry(monkeypatch, now, text, meant):
    monkeypatch.setattr(send_run, "time", SimpleNamespace(time_ns=lambda: unix_ns(now)))
    assert send_run.expiry(text) == unix_ns(meant)
