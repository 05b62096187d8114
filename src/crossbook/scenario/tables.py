"""The events of a replay, as a folder with a CSV file for each kind."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Final, TextIO

from crossbook.engine.events import public, reports
from crossbook.engine.events.base import Event
from crossbook.inputs.errors import BadInput
from crossbook.scenario.drafts import Drafts, cannot_write
from crossbook.scenario.event_lines import csv_lines
from crossbook.scenario.events import layout_of
from crossbook.scenario.player import Played

KINDS: Final[tuple[type[Event], ...]] = tuple(
    kind
    for kind in (vars(public) | vars(reports)).values()
    if isinstance(kind, type) and issubclass(kind, Event) and kind.NAME
)
_HEADER_START: Final = b"date,at,event,symbol,"  # tells a table from a user's file of that name


def table_paths(folder: Path) -> dict[type[Event], Path]:
    return {kind: folder / f"{kind.NAME}.csv" for kind in KINDS}


class Tables:
    """Every table is written, even with no rows, so that none is left from an earlier run."""

    def __init__(self, folder: Path, drafts: Drafts) -> None:
        if os.path.lexists(folder) and not os.path.isdir(folder):
            raise BadInput(f"{folder}: it is not a folder, so it cannot hold the tables")
        paths = table_paths(folder)
        for path in paths.values():
            _check_replaceable(path)
        self._folder = folder
        self._line = csv_lines().line
        self._files: dict[type[Event], TextIO] = {}
        try:
            drafts.make_folder(folder)
            with ExitStack() as opened:
                for kind, path in paths.items():
                    file = drafts.draft_of(path).open("w", encoding="utf-8", newline="")
                    self._files[kind] = opened.enter_context(file)
                    file.write(_header(kind))
                self._opened = opened.pop_all()
        except OSError as error:
            raise cannot_write(folder, error) from None

    def add(self, played: Played) -> None:
        date, files, line = played.day.date, self._files, self._line
        try:
            for event in played.events:
                files[type(event)].write(date + line(event))
        except OSError as error:
            raise cannot_write(self._folder, error) from None

    def close(self) -> None:
        try:
            self._opened.close()
        except OSError as error:
            raise cannot_write(self._folder, error) from None


def _header(kind: type[Event]) -> str:
    return ",".join(["date", *[field.name for field in layout_of(kind).fields]]) + "\n"


def _check_replaceable(path: Path) -> None:
    if not os.path.exists(path):
        return
    if path.is_file():
        try:
            with path.open("rb") as file:
                if file.read(len(_HEADER_START)) in (_HEADER_START, b""):
                    return
        except OSError as error:
            raise BadInput(f"{path}: cannot read it: {error.strerror}") from None
    raise BadInput(f"{path}: it is not a table of an earlier run; move it, or use another folder")
