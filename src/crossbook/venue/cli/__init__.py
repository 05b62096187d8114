"""The `crossbook` command. Each subcommand has a module, imported only when it is needed."""

import os
import sys
from importlib import import_module
from typing import Annotated, Final

import typer

import crossbook
from crossbook.venue.errors import BadInput

# Each is a module here, with a function of the same name or a `typer.Typer` called `app`.
COMMANDS: Final = ("demo", "serve", "replay", "explain", "watch", "send", "ctl", "journal")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"crossbook {crossbook.__version__} ({crossbook.BUILD})")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Show the version, and whether the build is compiled or interpreted.",
        ),
    ] = False,
) -> None:
    """A stock exchange that runs IEX's auctions and speaks IEX's protocols."""


def make_app(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in names:
        module = import_module(f"{__name__}.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            context, epilog = getattr(module, "CONTEXT", None), getattr(module, "EPILOG", None)
            app.command(name, context_settings=context, epilog=epilog)(getattr(module, name))
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    chosen = tuple(name for name in arguments[:1] if name in COMMANDS)
    try:
        try:
            make_app(chosen or COMMANDS)(arguments, prog_name="crossbook")
        finally:
            sys.stdout.flush()
    except BadInput as error:
        print(f"crossbook: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader left, as `head` does. Python would flush again on exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
