"""`Venue`'s arguments, as the files, command line and environment of `crossbook serve`.

Only their shapes are checked here. The venue judges their values, as it would anyone's.
"""

import csv
import datetime
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, Final

import tomli_w

import crossbook
from crossbook.build import SWITCH
from crossbook.inputs.errors import BadInput, suggestion
from crossbook.testing.ports import HOST

DEFAULT_CLOCK: Final = "10:00:00"
SETTINGS_FILE: Final = "settings.toml"
DATA_FOLDER: Final = "data"

_USUAL_CLOSE: Final = "10.00"
_SYMBOLS_FILE: Final = "symbols.json"
_SCENARIO_FILE: Final = "scenario.jsonl"
_SHIPPED_SYMBOLS: Final = Path(crossbook.__file__).with_name("config") / "symbols.csv"
_ADDRESSES: Final = (
    "fix.listen", "http.listen", "feed.tops", "feed.deep", "feed.tops_gap_fill",
    "feed.deep_gap_fill",
)  # fmt: skip
_LISTS: Final = ("feed.tops", "feed.deep")
_PEM_FILES: Final = ("tls_cert", "tls_key", "tls_client_ca")

Table = dict[str, Any]
File = str | os.PathLike[str]
Rows = Iterable[str | Mapping[str, Any]]
Moment = str | datetime.time | datetime.datetime


def plain(value: Any) -> Any:
    """A value as JSON and TOML can hold it. A None in a table is a key left out."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | set | frozenset):
        return [plain(item) for item in value]
    if isinstance(value, datetime.time | datetime.datetime) and value.tzinfo:
        raise BadInput(f"{value}: times are New York's; give one without a time zone")
    if isinstance(value, datetime.time | datetime.date):
        return value.isoformat()
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value == int(value) else float(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str | bool | int | float):
        return value
    if hasattr(value, "__index__"):  # numpy's integers
        return int(value)
    raise BadInput(f"expected text, a number, a time, a list or a dictionary, not {value!r}")


@dataclass(frozen=True)
class Options:
    settings: Table
    files: dict[str, str]  # the text of each, by its name in the venue's folder
    flags: list[str]  # for every start
    first_flags: list[str]  # for an empty journal only

    def address(self, place: str) -> str:
        """Where to reach it from this host, or "" if it is off."""
        section, key = place.split(".")
        given = self.settings[section][key]
        address = str(next(iter(given), "") if place in _LISTS else given)
        return re.sub(r"^0\.0\.0\.0:", f"{HOST}:", address)

    def password(self, comp_id: str) -> str:
        sessions = self.settings["fix"].get("sessions", [])
        session: Table = next((each for each in sessions if each.get("comp_id") == comp_id), {})
        return session.get("password") or os.environ.get(session.get("password_env", ""), "")

    def write(self, folder: Path) -> None:
        for name, text in self.files.items():
            (folder / name).write_text(text, "utf-8")

    def arguments(self, folder: Path, is_first: bool) -> list[str]:
        places = [f"--config={folder / SETTINGS_FILE}", f"--data={folder / DATA_FOLDER}"]
        if _SCENARIO_FILE in self.files:
            places.append(f"--scenario={folder / _SCENARIO_FILE}")
        return places + self.flags + (self.first_flags if is_first else [])

    def environment(self) -> dict[str, str]:
        """The test's own, without Crossbook's settings. The build and passwords are kept."""
        sessions = self.settings["fix"].get("sessions", [])
        kept = [SWITCH, *(each.get("password_env") for each in sessions)]
        environ = {
            name: value
            for name, value in os.environ.items()
            if name in kept or not name.startswith("CROSSBOOK_")
        }
        # aiohttp reads every certificate authority when it is imported. This venue calls nobody.
        return environ | {"SSL_CERT_FILE": os.devnull}


def reworded(refusal: BadInput, folder: Path) -> BadInput:
    """What `serve` said of its files and flags, in the words of `Venue`'s arguments."""
    here = re.escape(f"{folder}{os.sep}")
    text = re.sub(rf"^{here}{SETTINGS_FILE}(, line \d+)?: ", "", str(refusal))
    text = re.sub(rf"^{here}(symbols|scenario)\.jsonl?", r"\1", text)
    text = re.sub(r"(?<!\S)--symbol\b", "symbols", text)
    return BadInput(re.sub(r"(?<!\S)--(clock|speed|seed|market|history)\b", r"\1", text))


def make_options(
    ports: Sequence[int],
    *,
    clock: Moment | None,
    speed: float,
    symbols: File | Rows | None,
    sessions: Rows | None,
    market: bool | Mapping[str, Any],
    seed: int | None,
    history: File | None,
    scenario: File | Iterable[Mapping[str, Any]] | None,
    rules: Mapping[str, Any] | None,
    settings: Mapping[str, Any] | None,
) -> Options:
    tables = _tables(settings)
    files: dict[str, str] = {}
    flags = _market_flags(market, seed, history)
    if isinstance(market, Mapping):
        tables["market"] |= plain(market)
    if rules is not None:
        tables["rules"] |= _table("rules", rules)
    if sessions is not None:
        tables["fix"]["sessions"] = sessions
    if "sessions" in tables["fix"]:
        tables["fix"]["sessions"] = _sessions(tables["fix"]["sessions"])
    symbols = tables.get("symbols") if symbols is None else symbols
    if isinstance(symbols, str | os.PathLike):
        tables["symbols"] = _file("symbols", symbols, '; for names, give a list, as in ["ZIEXT"]')
    elif symbols is not None:
        listings = _listings(symbols, is_recorded=history is not None)
        tables["symbols"], files[_SYMBOLS_FILE] = _SYMBOLS_FILE, json.dumps(listings)
        if history is not None:
            flags += [f"--symbol={each['symbol']}" for each in listings]
    if isinstance(scenario, str | os.PathLike):
        flags.append(f"--scenario={_file('scenario', scenario)}")
    elif scenario is not None:
        lines = [json.dumps(_table("scenario", line)) for line in _list("scenario", scenario)]
        files[_SCENARIO_FILE] = "\n".join(lines)
    _place(tables, ports)
    files[SETTINGS_FILE] = tomli_w.dumps(tables)
    return Options(tables, files, flags, _clock_flags(clock, speed, history))


def _tables(settings: Mapping[str, Any] | None) -> Table:
    tables = {} if settings is None else _table("settings", settings)
    for name in ("fix", "http", "feed", "journal", "market", "rules"):
        tables[name] = _table(f"settings: {name}", tables.get(name, {}))
    if any(key.lower() == "nats" and value for key, value in tables["journal"].items()):
        raise BadInput("settings: journal.nats: a test's venue keeps its journal in its own folder")
    # Unsynced, the journal still survives `kill`. Only a power cut would lose any of it.
    tables["journal"] = {"sync": False, "prewrite_mib": 0} | tables["journal"]
    for key in _PEM_FILES:
        if name := tables["fix"].get(key):
            tables["fix"][key] = _file(f"settings: fix.{key}", name)
    return tables


def _place(tables: Table, ports: Sequence[int]) -> None:
    """Give a reserved port to each address that is left out, or has port 0."""
    for place, port in zip(_ADDRESSES, ports, strict=False):
        section, key = place.split(".")
        usual = f"{HOST}:{port}"
        address = tables[section].setdefault(key, [usual] if place in _LISTS else usual)
        if isinstance(address, str) and address.endswith(":0"):
            tables[section][key] = f"{address[:-1]}{port}"


def _clock_flags(clock: Moment | None, speed: float, history: File | None) -> list[str]:
    if isinstance(speed, bool) or not isinstance(speed, int | float):
        raise BadInput(f"speed: expected a number, where 0 is paused, not {speed!r}")
    if clock is None:
        return [f"--speed={speed}", *([] if history else [f"--clock={DEFAULT_CLOCK}"])]
    if not isinstance(clock, Moment):
        raise BadInput(f'clock: expected a time such as "15:45:00", not {clock!r}')
    return [f"--speed={speed}", f"--clock={plain(clock)}"]


def _market_flags(market: object, seed: int | None, history: File | None) -> list[str]:
    if not isinstance(market, bool | Mapping):
        raise BadInput(f"market: expected True, False or a dictionary of settings, not {market!r}")
    flags = [] if market is False else ["--market"]
    if seed is not None:
        if isinstance(seed, bool) or not hasattr(seed, "__index__") or not 0 <= seed < 1 << 63:
            raise BadInput(f"seed: expected a whole number, from 0, not {seed!r}")
        if market is False:
            raise BadInput("seed: it chooses the simulated market's day, so it needs market=True")
        flags.append(f"--seed={seed}")
    if history is not None:
        if market is not False:
            raise BadInput("history: the capture is the market, so leave `market` out")
        flags.append(f"--history={_file('history', history)}")
    return flags


def _listings(symbols: object, is_recorded: bool) -> list[Table]:
    """A name alone is given a previous close, without which the rules would refuse its orders."""
    shipped = list(csv.DictReader(_SHIPPED_SYMBOLS.read_text().splitlines()))
    columns, by_name = list(shipped[0]), {each["symbol"]: each for each in shipped}

    def listing(row: object) -> Table:
        if not isinstance(row, str):
            return _table("symbols", row)
        usual = by_name.get(row.upper(), {"previous_close": _USUAL_CLOSE})
        return {"symbol": row} | ({} if is_recorded else usual)  # a capture has its own prices

    rows = [listing(row) for row in _list("symbols", symbols)]
    if not rows:
        raise BadInput("symbols: the list is empty; leave it out for the default symbols")
    for row in rows:
        if unknown := [key for key in row if key not in columns]:
            raise BadInput(f"symbols: no key {unknown[0]!r}; {suggestion(unknown[0], columns)}")
        if "symbol" not in row:
            raise BadInput(f'symbols: {row!r} needs a "symbol"')
    return rows


def _sessions(sessions: object) -> list[Table]:
    rows = _list("sessions", sessions)
    return [{"comp_id": row} if isinstance(row, str) else _table("sessions", row) for row in rows]


def _list(name: str, value: object) -> list[Any]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise BadInput(f"{name}: expected a list, not {_shape(value)}")
    return list(value)


def _table(name: str, value: object) -> Table:
    if not isinstance(value, Mapping):
        raise BadInput(f"{name}: expected a dictionary, not {_shape(value)}")
    try:
        return dict(plain(value))
    except BadInput as error:
        raise error.within(name) from None


def _shape(value: object) -> str:
    """A table is not quoted: it may hold a password."""
    return repr(value) if isinstance(value, str | int | float) else f"a {type(value).__name__}"


def _file(name: str, path: object, advice: str = "") -> str:
    """Absolute, so that a restart finds it wherever the test has gone meanwhile."""
    if not isinstance(path, str | os.PathLike):
        raise BadInput(f"{name}: expected the name of a file, not {_shape(path)}")
    whole = os.path.abspath(os.path.expanduser(path))
    if not os.path.exists(whole):
        raise BadInput(f"{name}: there is no file {whole}{advice}")
    return str(whole)
