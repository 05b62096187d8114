"""`crossbook ctl`"""

import re
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Final

import typer

from crossbook.inputs.errors import BadInput
from crossbook.scenario.commands import FORMS
from crossbook.tools.ctl.words import fault_usage, usage
from crossbook.venue.fault_forms import FAULT_FORMS
from crossbook.venue.journal.disk import DEFAULT_DATA

if TYPE_CHECKING:
    from crossbook.venue.settings.partitions import ClusterSettings

_OWN_FORMS: Final = """\
symbols [SYMBOL]
orders SYMBOL
away SYMBOL
sessions
session disable|enable|cancel COMP_ID
messages [COMP_ID] [--follow]     without COMP_ID, of unknown senders
faults [clear]
clock [pause | speed N | step [90|5m|2h] | jump [YYYY-MM-DDT]HH:MM:SS]
stream [FILE]     commands as JSON Lines; standard input without FILE"""
_FORMS: Final = "\n".join(
    textwrap.fill(usage(do), 76, subsequent_indent="    ", break_long_words=False) for do in FORMS
)
_FAULTS: Final = "\n".join(
    textwrap.fill(f"fault {fault_usage(name)}", 76, subsequent_indent="    ")
    for name in FAULT_FORMS
)

# A field may be written `--symbol ZIEXT`, so unknown options are words too.
CONTEXT: Final = {"ignore_unknown_options": True}
EPILOG: Final = (
    f"\b\nLooking and steering:\n{textwrap.indent(_OWN_FORMS, '  ')}\n\n"
    f"\b\nFaults, in a rehearsal:\n{textwrap.indent(_FAULTS, '  ')}\n\n"
    f"\b\nScenario commands, which may also be given as one JSON object:\n"
    f"{textwrap.indent(_FORMS, '  ')}"
)


def ctl(
    words: Annotated[list[str], typer.Argument(metavar="COMMAND", help="One of the forms below.")],
    url: Annotated[
        str | None,
        typer.Option(
            envvar="CROSSBOOK_URL",
            metavar="http://HOST:PORT",
            help="The venue; add standbys after commas. Default: http.listen in the settings.",
        ),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The venue's settings, for its address.")
    ] = None,
    data: Annotated[
        Path,
        typer.Option(
            metavar="DIR", help="Holds the token, unless CROSSBOOK_OPERATOR_TOKEN is set."
        ),
    ] = DEFAULT_DATA,
    json: Annotated[bool, typer.Option("--json", help="Print the answer as JSON.")] = False,
    partition: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this partition. Default: all.")
    ] = None,
    key: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="A command is carried out once for each key."),
    ] = None,
) -> None:
    """Steer a running exchange: symbols, sessions and the clock."""
    from crossbook.tools.ctl.actions import Operator
    from crossbook.tools.ctl.client import Unreachable
    from crossbook.tools.ctl.market import Market
    from crossbook.venue.server.access import FILE_NAME, VARIABLE, find_token

    if key is not None and not re.fullmatch(r"[!-~]{1,64}", key):
        raise BadInput("--key: expected 1 to 64 ASCII characters, without spaces")

    def connect() -> Market:
        token = find_token(data)
        if token is None:
            raise BadInput(
                f"no token: {VARIABLE} is not set and there is no {data / FILE_NAME}; "
                "give --data the venue's data folder"
            )
        urls, cluster = ([*map(str.strip, url.split(","))], None) if url else _addresses(config)
        return Market(urls, token, cluster, partition)

    operator = Operator(connect, json, key)
    try:
        operator.run(words)
    except Unreachable as error:
        print(f"crossbook: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    raise typer.Exit(1 if operator.refused else 0)


def _addresses(config: Path | None) -> tuple[list[str], "ClusterSettings"]:
    from crossbook.venue.settings import load_settings

    settings = load_settings(config)
    host, _, port = settings.http.listen.rpartition(":")
    loopback = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}
    return [f"http://{loopback.get(host, host)}:{port}"], settings.cluster
