"""The `crossbook` command. Each subcommand has a module, imported only when it is needed."""

import os
import sys
from pathlib import Path
from typing import Final, NoReturn

from crossbook.inputs.errors import INTERRUPTED, BadInput

# Each is a module here, with a function of the same name or a `typer.Typer` called `app`.
COMMANDS: Final = (
    "demo",
    "serve",
    "simulate",
    "replay",
    "explain",
    "watch",
    "send",
    "ctl",
    "journal",
)


def _simulate(history: str | None) -> NoReturn:
    from crossbook.tools.cli.outputs import Outputs
    from crossbook.tools.cli.simulate_run import Request, run_simulate

    run_simulate(Request(None, history, (), None, None, None), Outputs(), account=False)
    sys.exit(0)


def _dispatch(arguments: list[str]) -> None:
    match arguments:
        # Loading typer takes longer than a small replay does, and the plain forms need none of it.
        case ["replay", file] | ["replay", file, "--json"] if not file.startswith("-"):
            from crossbook.tools.cli.outputs import Outputs
            from crossbook.tools.cli.replay_run import run_replay

            run_replay(Path(file), Outputs(json="--json" in arguments))
            sys.exit(0)
        case ["simulate"]:
            _simulate(None)
        case ["simulate", "--history", file] if not file.startswith("-"):
            _simulate(file)
    from crossbook.tools.cli.application import make_app, run_app

    chosen = tuple(name for name in arguments[:1] if name in COMMANDS)
    sys.exit(run_app(make_app(chosen or COMMANDS), arguments))


def main(arguments: list[str] | None = None) -> None:
    """Always ends with `SystemExit`."""
    try:
        try:
            _dispatch(sys.argv[1:] if arguments is None else arguments)
        finally:
            sys.stdout.flush()
    except BadInput as error:
        print(f"crossbook: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        # The reader left, as `head` does. Python would flush again on exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
