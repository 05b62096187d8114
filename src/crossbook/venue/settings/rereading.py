"""Reads the settings for each new day, and refuses files that were plainly not meant.

A file that is empty or cut short is often still valid: it just leaves keys to their defaults, and
the defaults are open sessions and four symbols. So what matters must be given up in so many words.
"""

import os
from collections.abc import Iterator, Mapping
from itertools import takewhile
from operator import attrgetter
from pathlib import Path
from typing import Final

import structlog

from crossbook.inputs.errors import BadInput
from crossbook.scenario.rules import rules_object
from crossbook.venue.settings.loader import SECTIONS, Settings, load_settings

# A file that had one of these keys cannot change its value by leaving it out.
GUARDED: Final = (
    "fix.sessions", "fix.allow", "fix.tls_cert", "fix.tls_client_ca", "journal.nats",
    "journal.nats_password", "journal.tls_ca", "journal.tls_cert", "cluster.partition",
    "cluster.partitions",
)  # fmt: skip
MOST_LOST_FROM_THE_END: Final = 10  # symbols
MOST_NAMED: Final = 20

log = structlog.get_logger()


class SettingsReader:
    """The first reading takes any valid files. Each later one is held against the last in use."""

    def __init__(self, path: Path | None, environ: Mapping[str, str] = os.environ) -> None:
        self._path = path
        self._environ = environ
        self._settings: Settings | None = None
        self._contents: dict[Path, bytes] = {}

    def read(self) -> Settings:
        """Raises BadInput."""
        before = {path: _content(path) for path in self._contents}
        new = load_settings(self._path, self._environ)
        contents = {path: _content(path) for path in (self._path, new.symbol_file) if path}
        if (old := self._settings) is not None:
            for path, content in contents.items():
                if before.get(path, content) != content:
                    raise BadInput(f"{path}: it changed while it was being read")
                if _stops_in_mid_line(content, self._contents.get(path, b"")):
                    raise _not_meant(path, "it is the last one, cut short in the middle of a line")
            for cause in _left_out(old, new):
                raise _not_meant(self._path, cause)
            for cause in _symbols_lost(old, new):
                raise _not_meant(new.symbol_file, cause)
            _tell_of_changes(old, new)
        self._settings, self._contents = new, contents
        return new


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes() if path.is_file() else b""
    except OSError:  # the loader says why
        return b""


def _not_meant(path: Path | None, cause: str) -> BadInput:
    return BadInput(f"{path}: {cause}; restore it, or restart the venue if that is meant")


def _stops_in_mid_line(new: bytes, old: bytes) -> bool:
    new, old = new.replace(b"\0", b""), old.replace(b"\0", b"")  # UTF-16 has them
    if not new or new.endswith((b"\n", b"\r")) or not old.startswith(new):
        return False
    rest = old[len(new) :]
    return b"\n" in rest and not rest.startswith((b"\n", b"\r"))


def _left_out(old: Settings, new: Settings) -> Iterator[str]:
    gone = old.written - new.written
    if old.written and not new.written:
        yield "it is now empty"
    if "symbols" in gone and old.symbol_file != new.symbol_file:
        yield "it no longer names the symbol list"
    for key in GUARDED:
        if key in gone and attrgetter(key)(old) != attrgetter(key)(new):
            yield f"it no longer has {key}"
    sessions = {each.comp_id: each for each in old.fix.sessions}
    all_had_passwords = bool(sessions) and all(each.secret() for each in sessions.values())
    for index, session in enumerate(new.fix.sessions):
        before, place = sessions.get(session.comp_id), f"fix.sessions[{index}]"
        needs_password = bool(before.secret()) if before else all_had_passwords
        says = {f"{place}.password", f"{place}.password_env"} & new.written
        if needs_password and not session.secret() and not says:
            yield f'session {session.comp_id} would need no password, and lacks `password = ""`'
        if before and before.allow and not session.allow and f"{place}.allow" not in new.written:
            yield f"session {session.comp_id} would be open to any host, and lacks `allow = []`"


def _symbols_lost(old: Settings, new: Settings) -> Iterator[str]:
    """A list that is cut short lacks its end, and has nothing new there."""
    before, after = old.whole_list, new.whole_list
    if before and not after:
        yield "it now lists no symbol"
    elif after and after[-1] in before:
        kept = set(after)
        lost = len(list(takewhile(lambda name: name not in kept, reversed(before))))
        if lost > min(MOST_LOST_FROM_THE_END, len(before) // 2):
            yield f"it has lost the last {lost:,} of its {len(before):,} symbols"


def _tell_of_changes(old: Settings, new: Settings) -> None:
    """By name only: a value may be a password."""
    keys = [
        f"{section}.{key}"
        for section, kind in SECTIONS.items()
        for key in kind.__struct_fields__
        if key != "sessions"
    ]
    changed = [key for key in keys if attrgetter(key)(old) != attrgetter(key)(new)]
    rules = rules_object(old.rules)
    changed += [f"rules.{key}" for key, now in rules_object(new.rules).items() if rules[key] != now]
    before, after = ({each.comp_id: each for each in side.fix.sessions} for side in (old, new))
    changed += [
        f"{key} of session {comp_id}"
        for comp_id in before.keys() & after.keys()
        for key in after[comp_id].__struct_fields__
        if getattr(before[comp_id], key) != getattr(after[comp_id], key)
    ]
    rows = {each.symbol: each for each in old.symbols}
    symbols = {each.symbol for each in new.symbols}
    changes = {
        "keys": changed,
        "sessions_added": after.keys() - before.keys(),
        "sessions_removed": before.keys() - after.keys(),
        "sessions_opened_without_a_password": [
            comp_id
            for comp_id, session in after.items()
            if not session.secret() and (comp_id not in before or before[comp_id].secret())
        ],
        "symbols_added": symbols - rows.keys(),
        "symbols_removed": rows.keys() - symbols,
        "symbols_edited": [e.symbol for e in new.symbols if rows.get(e.symbol, e) != e],
    }
    if named := {what: _some(sorted(names)) for what, names in changes.items() if names}:
        log.warning("the settings have changed", **named)


def _some(names: list[str]) -> list[str]:
    more = len(names) - MOST_NAMED
    return names if more <= 0 else [*names[:MOST_NAMED], f"and {more:,} more"]
