"""All that these tests use of the modules that are not documented.

When the source moves, this file follows it. The rest of this folder should need no change.
"""

import asyncio

import msgspec
import typer
from aiohttp import ClientSession
from aiohttp.test_utils import TestServer
from structlog.testing import capture_logs

from crossbook.engine.exchange import TimerFault
from crossbook.scenario.commands import FORMS
from crossbook.scenario.rules import rules_object
from crossbook.tools.cli import COMMANDS
from crossbook.tools.cli.application import make_app
from crossbook.tools.cli.send_run import PASSWORD_VARIABLE
from crossbook.tools.ctl.words import usage
from crossbook.venue.cluster.http_port import standby_app
from crossbook.venue.core.running_venue import RunningVenue
from crossbook.venue.server.api import create_app
from crossbook.venue.settings.loader import load_settings
from tests.venue.rig import Rig

TOKEN = "a-token-for-the-tests"
MEMBER_PASSWORD_VARIABLE = PASSWORD_VARIABLE


class ServedRig(Rig):
    """A rig with the HTTP API on loopback. It keeps the datagrams that the feeds send."""

    def __init__(self, data, now, settings):
        super().__init__(data, **settings)
        self.now = now
        self.datagrams = []  # each with its feed's protocol id
        self.loop = asyncio.new_event_loop()
        self.server = None

    def start(self, **options):
        super().start(**options)
        self.app = create_app(RunningVenue(self.core, lambda: 0), TOKEN, self.data)
        self.server = self.loop.run_until_complete(_serve(self.app))
        self.url = f"http://127.0.0.1:{self.server.port}"
        self.run()
        return self

    def call(self, client, *arguments):
        """Serve HTTP until a blocking client, which gets a thread of its own, returns."""
        with capture_logs():  # or the venue's log would be mixed with what the client prints
            result = self.loop.run_until_complete(asyncio.to_thread(client, *arguments))
        self.run()
        return result

    def send(self, datagrams):
        if self.server is not None:
            self.datagrams.extend(datagrams)

    def wake(self):
        super().wake()
        if self.loop.is_running():
            self.loop.call_soon(self.run)

    def kill(self):
        self._close_http()
        super().kill()

    def stop(self):
        self._close_http()
        super().stop()

    def _close_http(self):
        self.loop.run_until_complete(self.server.close())
        self.loop.run_until_complete(self.loop.shutdown_default_executor())
        self.loop.close()

    def fail_timer(self, symbol):
        """End the process as a broken invariant in one symbol's timer does."""
        self.core.fail(TimerFault(symbol))
        self.kill()

    @property
    def failure(self):
        return self.core.failure

    @property
    def archive(self):
        """The `crossbook.marketdata.gapfill.Archive` that gap fill is served from."""
        return self.core.day.archive


async def _serve(app):
    server = TestServer(app, host="127.0.0.1")
    await server.start_server(access_log=None)
    return server


def standby_metrics():
    app = standby_app(lambda: "", lambda: True, load_settings(None, {}).cluster, TOKEN)

    async def scrape():
        async with await _serve(app) as server, ClientSession() as client:
            return await (await client.get(server.make_url("/metrics"))).text()

    return asyncio.run(scrape())


def root_command():
    """The command line, as typer builds it."""
    return typer.main.get_command(make_app(COMMANDS))


def scenario_commands():
    """For each `do`: its usage in `ctl`, its required fields, and each field's type."""
    return {
        do: (usage(do), set(form.required), {name: of.label for name, of in form.fields.items()})
        for do, form in FORMS.items()
    }


def settings_in_force(environ, file):
    """Every setting, shaped like a settings file. `symbols` holds the list's rows."""
    settings = load_settings(None, environ, file)
    tables = ("fix", "feed", "http", "journal", "cluster")
    return {
        "symbols": settings.symbols,
        **{name: msgspec.to_builtins(getattr(settings, name)) for name in tables},
        "rules": rules_object(settings.rules),
    }
