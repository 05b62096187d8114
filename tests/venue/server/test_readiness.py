"""/readyz refuses, with the cause, whenever the venue takes no commands."""

import asyncio
from pathlib import Path

import pytest
from aiohttp.test_utils import TestClient as Client
from aiohttp.test_utils import TestServer as Listener

from crossbook.venue.core.running_venue import RunningVenue
from crossbook.venue.journal.errors import WriteFailed
from crossbook.venue.server.api import create_app
from tests.venue.rig import Rig


@pytest.mark.parametrize(
    ("upset", "cause"),
    [
        (lambda core: core.stop(), "shutting down"),
        (lambda core: core.fail(WriteFailed("No space left on device")), "No space left"),
    ],
    ids=["stopping", "failed"],
)
def test_a_venue_that_takes_no_commands_is_alive_but_not_ready(tmp_path, upset, cause):
    async def probe(core):
        app = create_app(RunningVenue(core, lambda: 0), "token", Path())
        async with Client(Listener(app)) as client:
            assert (await client.get("/readyz")).status == 200
            upset(core)
            refusal = await client.get("/readyz")
            assert refusal.status == 503
            assert cause in (await refusal.json())["error"]
            assert (await client.get("/healthz")).status == 200
            assert "\ncrossbook_ready 0.0\n" in await (await client.get("/metrics")).text()

    rig = Rig(tmp_path).start()
    try:
        asyncio.run(probe(rig.core))
    finally:
        rig.kill()
