"""The typer application, built from the subcommands' modules."""

import sys
from importlib import import_module
from typing import Annotated

import typer

import crossbook
from crossbook.inputs.errors import BadInput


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


def make_app(names: tuple[str, ...]) -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in names:
        module = import_module(f"{__package__}.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            context, epilog = getattr(module, "CONTEXT", None), getattr(module, "EPILOG", None)
            app.command(name, context_settings=context, epilog=epilog)(getattr(module, name))
    return app


def run_app(app: typer.Typer, arguments: list[str]) -> int:
    """The exit status. A usage error is raised as bad input, in one line."""
    try:
        return app(arguments, prog_name="crossbook", standalone_mode=False) or 0
    except typer.TyperException as error:
        message = error.format_message()
        if message.startswith("Usage:"):  # a group with no subcommand answers with its help
            print(message, file=sys.stderr)
            return error.exit_code
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "crossbook"
        cause = " ".join(message.split()).removesuffix(".")
        raise BadInput(f"{cause[:1].lower()}{cause[1:]} (see `{command} --help`)") from None
