"""`crossbook journal verify`, `export` and `checkpoint`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from crossbook.venue.journal.disk import DEFAULT_DATA

app = typer.Typer(help="Check, export or checkpoint a day's journal.", no_args_is_help=True)

Source = Annotated[
    Path | None,
    typer.Argument(
        metavar="PATH",
        help="A journal or a data folder; or, for a stream, its settings file or nats://HOST:PORT.",
    ),
]
Data = Annotated[
    Path, typer.Option(metavar="DIR", help="The data folder, as for serve, if PATH is left out.")
]
Date = Annotated[
    str | None,
    typer.Option(metavar="YYYY-MM-DD", help="Of a folder or a stream. Default: the latest day."),
]


@app.command()
def verify(path: Source = None, data: Data = DEFAULT_DATA, date: Date = None) -> None:
    """Check every record, and that replaying the commands gives the same events."""
    from crossbook.engine.times import format_seconds
    from crossbook.tools.journal_source import local_path
    from crossbook.venue.core import file_recovery
    from crossbook.venue.journal.reading import find_journal

    with local_path(path or data, date) as (local, name):
        file = find_journal(local)
        header, recovery, torn = file_recovery.verify(file)
    sequencer = recovery.sequencer
    print(
        f"{name or file}: intact. {header.date} up to {format_seconds(sequencer.at)}: "
        f"{sequencer.records:,} records, {recovery.commands:,} commands, {sequencer.end:,} bytes."
    )
    if torn:
        print(f"An unfinished record follows, at offset {sequencer.end}. A start will drop it.")


@app.command()
def export(path: Source = None, data: Data = DEFAULT_DATA, date: Date = None) -> None:
    """Print the day as a scenario, whose replay gives the same events."""
    from crossbook.inputs.values import END_OF_DAY
    from crossbook.scenario import day_line, step_line
    from crossbook.tools.journal_source import local_path
    from crossbook.venue.core.stored_day import play_stored
    from crossbook.venue.journal.reading import read_day

    with local_path(path or data, date) as (local, _):
        day, rules, commands = read_day(local)
        print(day_line(day, rules, at_the_book=True))
        # The Saturday before the clocks go back has a twenty-fifth hour, which no line can name.
        sys.stdout.writelines(f"{step_line(min(at, END_OF_DAY), each)}\n" for at, each in commands)
        # The lines come first, since what can be read of a spoiled day is worth having.
        for _played in play_stored(local):
            pass


@app.command()
def checkpoint(
    path: Annotated[
        Path | None, typer.Argument(metavar="PATH", help="A journal or a data folder.")
    ] = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Take a checkpoint of the latest day now, so that the next start need not replay it."""
    from crossbook.inputs.errors import BadInput
    from crossbook.venue.core.checkpoint_maker import CheckpointMaker
    from crossbook.venue.journal.errors import WriteFailed
    from crossbook.venue.journal.reading import find_journal, opened

    if str(path).startswith(("nats:", "tls:")):
        raise BadInput("a checkpoint is of a process's copy of the stream: give its data folder")
    file = find_journal(path or data)
    with opened(file) as journal:
        maker = CheckpointMaker(journal)
        maker.check_covered_records()
        recovery = maker.catch_up()
        if not recovery.can_be_saved:
            raise BadInput(
                f"{file}: it ends in the middle of sending reports or cancelling orders; "
                "try again once the venue has finished that"
            )
        try:
            maker.write(recovery)
        except WriteFailed as error:
            raise BadInput(str(error)) from None
    print(
        f"{maker.path}: {maker.path.stat().st_size:,} bytes, which stand in for "
        f"{recovery.commands:,} commands and {maker.covered:,} bytes of the journal."
    )
