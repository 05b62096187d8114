"""Settings: the shipped defaults, then a file's, then the environment's."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Final, get_args, get_type_hints

import msgspec
from msgspec import Meta, Struct

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.rules import Rules
from crossbook.gateway.settings import FixSettings, SessionSettings
from crossbook.gateway.tls import tls_context
from crossbook.inputs.errors import BadInput, suggestion
from crossbook.inputs.textfile import read_text
from crossbook.inputs.values import shown
from crossbook.marketdata.settings import FeedSettings, parse_address
from crossbook.scenario.rules import parse_rules, rules_object
from crossbook.simulation.settings import MarketSettings, SymbolSettings
from crossbook.venue.settings.journal import JournalSettings
from crossbook.venue.settings.partitions import ClusterSettings, Partition
from crossbook.venue.settings.symbols import read_symbol_list

DEFAULTS: Final = Path(__file__).parents[2] / "config" / "defaults.toml"
PREFIX: Final = "CROSSBOOK_"
PATHS: Final = (
    "symbols", "fix.tls_cert", "fix.tls_key", "fix.tls_client_ca", "journal.tls_ca",
    "journal.tls_cert", "journal.tls_key",
)  # fmt: skip
CHOICES: Final = {
    key: get_args(get_type_hints(SessionSettings)[key])
    for key in ("dialect", "cancel_on_disconnect")
}

Table = dict[str, Any]


class HttpSettings(Struct, frozen=True, kw_only=True):
    listen: str
    max_body_bytes: Annotated[int, Meta(ge=1024, le=1 << 30)]
    max_line_bytes: Annotated[int, Meta(ge=1024, le=1 << 30)]
    max_connections: Annotated[int, Meta(ge=4, le=10_000)] = 512
    idle_seconds: Annotated[float, Meta(ge=1, le=86_400)] = 75


@dataclass(frozen=True)
class Settings:
    symbols: list[ListSymbol]  # this partition's
    elsewhere: dict[str, str]  # the partition of each of the list's other symbols
    fix: FixSettings
    feed: FeedSettings
    http: HttpSettings
    journal: JournalSettings
    cluster: ClusterSettings
    rules: Rules
    market: MarketSettings = field(default_factory=MarketSettings)
    # Where they came from
    symbol_file: Path | None = field(default=None, compare=False)
    whole_list: tuple[str, ...] = field(default=(), compare=False)  # all partitions', in its order
    written: frozenset[str] = field(default=frozenset(), compare=False)  # the settings file's keys
    symbol_notes: tuple[str, ...] = field(default=(), compare=False)  # what the list passed over

    @property
    def stream(self) -> str:
        return "-".join(filter(None, (self.journal.stream, self.cluster.partition)))


SECTIONS: Final[dict[str, type[Struct]]] = {
    "fix": FixSettings,
    "feed": FeedSettings,
    "http": HttpSettings,
    "journal": JournalSettings,
    "cluster": ClusterSettings,
    "market": MarketSettings,
}


def load_settings(
    path: Path | None = None,
    environ: Mapping[str, str] = os.environ,
    overrides: Mapping[str, Any] | None = None,
) -> Settings:
    """`overrides` is shaped like a settings file, and has the last word."""
    layers = _Layers()
    layers.add(_read_toml(DEFAULTS), str(DEFAULTS), DEFAULTS.parent)
    written: frozenset[str] = frozenset()
    if path is not None:
        text = read_text(path)
        layers.add(_parse_toml(text, path), str(path), path.parent, text)
        written = frozenset(key for key, (name, _) in layers.sources.items() if name == str(path))
    for name, table in _environment(environ, layers.merged):
        layers.add(table, name, Path())
    layers.add(dict(overrides or {}), "settings", Path())
    return layers.settings(written)


def known_keys() -> dict[str, tuple[str, ...]]:
    """Each table's keys, by the table's name."""
    tables = {name: kind.__struct_fields__ for name, kind in SECTIONS.items()}
    return {
        "": ("symbols", *SECTIONS, "rules"),
        **tables,
        "fix.sessions": SessionSettings.__struct_fields__,
        "cluster.partitions": Partition.__struct_fields__,
        "market.symbols": SymbolSettings.__struct_fields__,
        "rules": tuple(rules_object(Rules())),
    }


def _read_toml(path: Path) -> Table:
    return _parse_toml(read_text(path), path)


def _parse_toml(text: str, path: Path) -> Table:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        match = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        if not match:
            raise BadInput(f"{path}: not valid TOML: {error}") from None
        line = text.split("\n")[int(match[2]) - 1]
        raise BadInput(f"{path}, line {match[2]}: {_toml_hint(line) or match[1]}") from None


def _toml_hint(line: str) -> str | None:
    """The line itself is never quoted: it may hold a password."""
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return "it has curly quotes; use straight ones"
    if "\xa0" in line:
        return "it has a non-breaking space; use a plain one"
    if re.search(r'=\s*"[^"]*\\', line):
        return "a backslash in double quotes starts an escape; use single quotes"
    if re.search(r"=\s*(True|TRUE|False|FALSE)\b", line):
        return "write true and false in lower case"
    if match := re.match(r"""\s*(\w+)\s*=\s*(?!true|false)([A-Za-z$]|[\d.]+:\d{3})""", line):
        return f"{match[1]}: text needs quotes"
    return None


def _environment(environ: Mapping[str, str], present: Table) -> Iterator[tuple[str, Table]]:
    """`[fix] listen` is CROSSBOOK_FIX_LISTEN. Other programs set names with this prefix too, so
    an unknown one is an error only if it is nearly a setting's."""
    places = {
        f"{PREFIX}{section}_{key}".upper(): (section, key)
        for section in (*SECTIONS, "rules")
        for key in known_keys()[section]
    }
    for name in sorted(name for name in environ if name.startswith(PREFIX)):
        spelled = name.replace("__", "_")
        if name == f"{PREFIX}SYMBOLS":
            yield name, {"symbols": environ[name]}
        elif spelled in places:
            section, key = places[spelled]
            usual = present.get(section, {}).get(key) if section != "rules" else None
            yield name, {section: {key: _typed(environ[name].strip(), usual)}}
        elif near := difflib.get_close_matches(spelled, places, 1, 0.9):
            raise BadInput(f"{name}: no such setting; did you mean {near[0]}?")


def _typed(text: str, usual: object) -> object:
    """A variable's text as TOML would have it, except that text and lists need no quotes."""
    if isinstance(usual, str):
        return text
    if isinstance(usual, list) and not text.startswith("["):
        return [item.strip() for item in text.split(",") if item.strip()]
    if isinstance(usual, bool):
        text = {"1": "true", "0": "false"}.get(text, text.lower())
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return text


class _Layers:
    """Merges the sources key by key, and remembers each key's source for error messages."""

    def __init__(self) -> None:
        self.known = known_keys()
        self.merged: Table = {section: {} for section in (*SECTIONS, "rules")}
        self.sources: dict[str, tuple[str, str]] = {}  # a name, and a file's text

    def add(self, table: Table, name: str, folder: Path, text: str = "") -> None:
        source = (name, text)
        for section, value in self._checked(table, "", source).items():
            if section == "symbols":
                self.merged[section] = _beside(folder, section, value)
            else:
                for key, item in self._checked(value, section, source).items():
                    self.merged[section][key] = _beside(folder, f"{section}.{key}", item)
        for section, key in (("fix", "sessions"), ("cluster", "partitions"), ("market", "symbols")):
            rows = self.merged[section][key]
            if isinstance(rows, list) and self.sources[f"{section}.{key}"] is source:
                self.merged[section][key] = [
                    self._checked(row, f"{section}.{key}[{index}]", source)
                    for index, row in enumerate(rows)
                ]

    def _checked(self, table: object, name: str, source: tuple[str, str]) -> Table:
        if not isinstance(table, dict):
            raise self._error(name, "expected a table of settings")
        known = self.known[name.partition("[")[0]]
        checked: Table = {}
        for written, value in table.items():
            key = written.lower().replace("-", "_")
            place = f"{name}.{key}" if name else key
            self.sources[place] = source
            if key not in known:
                raise self._error(place, f"no such setting; {self._advice(key, known)}")
            if key in checked:
                raise self._error(place, "it is given twice")
            checked[key] = self._chosen(place, value, CHOICES[key]) if key in CHOICES else value
        return checked

    def _chosen(self, place: str, value: object, choices: tuple[str, ...]) -> str:
        word = str(value).lower()
        if word not in choices:
            raise self._error(place, f"unknown value {value!r}; {suggestion(word, choices)}")
        return word

    def _advice(self, key: str, known: tuple[str, ...]) -> str:
        homes = [
            f"[{name}]" if name else "no table" for name in self.known if key in self.known[name]
        ]
        if homes == ["no table"] or key == "symbols":
            return "it belongs at the top of the file, before any table"
        return f"it belongs in {' or '.join(homes)}" if homes else suggestion(key, known)

    def settings(self, written: frozenset[str]) -> Settings:
        sections: Table = {name: self._section(name, kind) for name, kind in SECTIONS.items()}
        try:
            rules = parse_rules(self.merged["rules"], Rules())
        except BadInput as error:
            key, _, cause = str(error).partition(": ")
            raise self._error(f"rules.{key}", cause) from None
        if not isinstance(self.merged["symbols"], str) or not self.merged["symbols"]:
            raise self._error("symbols", "expected the name of a CSV file")
        path = Path(self.merged["symbols"])
        if not os.path.exists(path):
            advice = "leave this key out for the default symbols"
            raise self._error("symbols", f"there is no file {path}; {advice}")
        symbol_list = read_symbol_list(path)
        symbols, cluster = symbol_list.symbols, sections["cluster"]
        elsewhere = {each.symbol: name for each in symbols if (name := cluster.elsewhere(each))}
        if cluster.partition and cluster.partitions:
            channel = cluster.channel_of(cluster.partition)
            sections["feed"] = msgspec.structs.replace(sections["feed"], channel=channel)
        own = [each for each in symbols if each.symbol not in elsewhere]
        settings = Settings(
            own,
            elsewhere,
            rules=rules,
            symbol_file=path,
            whole_list=tuple(each.symbol for each in symbols),
            written=written,
            symbol_notes=symbol_list.notes,
            **sections,
        )
        self._try_out(settings)
        return settings

    def _section(self, name: str, kind: type[Struct]) -> Struct:
        try:
            return msgspec.convert(self.merged[name], kind)
        except msgspec.ValidationError as error:
            cause, _, path = str(error).partition(" - at `$")
            place = name + path.removesuffix("`")
            key, colon, rest = cause.partition(": ")
            if colon and key.isidentifier():
                place, cause = f"{place}.{key}", rest
            raise self._error(place, _in_plain_words(cause)) from None

    def _try_out(self, settings: Settings) -> None:
        """Find now what would otherwise stop the service half way up."""
        place = ""
        try:
            for section in ("fix", "http"):
                place = f"{section}.listen"
                parse_address(self.merged[section]["listen"])
            for index, session in enumerate(settings.fix.sessions):
                place = f"fix.sessions[{index}].password_env"
                session.secret()
            place = "fix.tls_cert"
            tls_context(settings.fix)
            place = "journal.tls_cert" if settings.journal.tls_cert else "journal.tls_ca"
            settings.journal.tls_context()
        except ValueError as error:
            raise self._error(place, str(error).removeprefix(place).strip()) from None

    def _error(self, place: str, cause: str) -> BadInput:
        ends = [found.start() for found in re.finditer(r"[.\[]|\Z", place)]
        outward = [place[:end] for end in reversed(ends)]
        name, text = next(self.sources[each] for each in outward if each in self.sources)
        line = next(filter(None, (_line_of(text, each) for each in outward)), 0)
        label = place if place.isprintable() else shown(place)
        return BadInput(f"{name}{f', line {line}' if line else ''}: {label}: {cause}")


def _beside(folder: Path, place: str, value: object) -> object:
    if place in PATHS and isinstance(value, str) and value:
        return str(folder / os.path.expanduser(value))
    return value


def _in_plain_words(cause: str) -> str:
    for jargon, plain in (
        ("`str`", "text in quotes"), ("`int`", "a whole number"), ("`float`", "a number"),
        ("`bool`", "true or false"), ("`array`", "a list in brackets"), ("`object`", "a table"),
        ("Object missing required field", "it needs"), ("Invalid enum value", "unknown value"),
        ("Expected", "expected"), (", got ", ", not "), ("`", ""),
    ):  # fmt: skip
        cause = cause.replace(jargon, plain)
    return cause


def _line_of(text: str, place: str) -> int:
    """Where a key or a table is written, or 0. tomllib keeps no positions."""
    table = ""
    seen: dict[str, int] = {}
    for number, line in enumerate(text.lower().replace("-", "_").split("\n"), 1):
        if match := re.match(r"\s*(\[\[?)\s*([\w.]+)\s*\]", line):
            table = match[2]
            if table == place:
                return number
            if match[1] == "[[":
                seen[table] = seen.get(table, -1) + 1
                table += f"[{seen[table]}]"
            if table == place:
                return number
        elif (match := re.match(r"\s*([\w.]+)\s*=", line)) and place == (
            f"{table}.{match[1]}" if table else match[1]
        ):
            return number
    return 0
