"""The product's interface, as a name and some facts on each line.

A later release must have every name, with every fact. `required` works the other way: it may be
dropped, and may not be added to anything that callers already use. A part of something has its
name in brackets after its owner's.
"""

import inspect
import json
import os
import re
import subprocess
import sys
import tomllib
import urllib.request
from enum import Enum
from importlib import import_module
from importlib.metadata import entry_points
from itertools import product
from pathlib import Path
from pkgutil import resolve_name
from tempfile import TemporaryDirectory
from typing import get_args, get_type_hints
from xml.etree import ElementTree

from prometheus_client.parser import text_string_to_metric_families

from crossbook.engine.events.base import Event
from crossbook.gateway import dictionary
from crossbook.venue.errors import BadInput
from crossbook.venue.scenario import parse_command, parse_scenario
from tests.release import internals
from tests.release.script import Player

FIRST_ENTRY_POINT = "crossbook.venue.cli:main"
REQUIRED = "required"
BETWEEN = " | "
SAMPLES = {
    "N": 1, "PRICE": "1.00", "HH:MM:SS": "12:00:00", "true|false": True, "SYMBOL": "ZIEXT",
    "PERCENT": 1,
}  # fmt: skip
SETTINGS = """
symbols = "symbols.csv"
fix.sessions = [{ comp_id = "MEMBER1" }]
journal.prewrite_mib = 0
"""
# These give the answers below an auction, trades, open orders and both kinds of reject.
MORNING = """
at 2026-01-05T09:00:00
start venue.toml 2026-01-05T09:00:00
MEMBER1 logon
MEMBER1 D 11=a 55=ZIEXT 54=1 38=300 40=2 44=10.00
MEMBER1 D 11=b 55=ZIEXT 54=2 38=100 40=2 44=10.00
MEMBER1 D 11=c 55=ZIEXT 54=2 38=100 40=2 44=10.05
MEMBER1 D 11=d 55=ZIEXT 54=2 38=100 40=2 44=10.001
at 09:31:00
"""
CTL_FORMS = """
symbols
symbols ZIEXT
orders ZIEXT
sessions
session cancel MEMBER1
session disable MEMBER1
session enable MEMBER1
clock
clock speed 2
clock pause
clock step
clock step 90
clock step 5m
clock step 2h
clock jump 12:00:00
clock jump 2026-01-05T12:30:00
stream FILE
halt ZIEXT reason=operational
resume --symbol ZIEXT
{"do":"circuit_breaker","level":1}
"""


def describe(python_names=None):
    """`python_names` are looked up wherever they are now defined."""
    with TemporaryDirectory() as scratch:
        found = {
            **dict(_command("crossbook", internals.root_command())),
            **dict(_scenario_commands()),
            **dict(_events()),
            **dict(_settings()),
            **dict(_service(Path(scratch))),
            **dict(_fix_dictionary()),
            **_python(python_names),
        }
    for script in entry_points(group="console_scripts", name="crossbook"):
        # The function may move, as long as its first path still leads to it.
        same = script.load() is resolve_name(FIRST_ENTRY_POINT)
        found[f"entry point {script.name}"] = [FIRST_ENTRY_POINT if same else script.value]
    return found


def as_text(interface):
    return "".join(f"{BETWEEN.join([key, *facts])}\n" for key, facts in interface.items())


def from_text(text):
    return {key: facts for key, *facts in (line.split(BETWEEN) for line in text.splitlines())}


def python_names(interface):
    names = (re.match(r"python ([\w.]+:\w+)", key) for key in interface)
    return list(dict.fromkeys(name[1] for name in names if name))


def breaks(recorded, found):
    """What would fail a program that was written against `recorded`."""
    for key, facts in recorded.items():
        if key not in found:
            yield f"{key}: gone"
        elif lost := [fact for fact in facts if fact != REQUIRED and fact not in found[key]]:
            yield f"{key}: was {BETWEEN.join(lost)}; is {BETWEEN.join(found[key])}"
    for key, facts in found.items():
        in_use = key in recorded or key.rpartition("(")[0] in recorded
        if in_use and REQUIRED in facts and REQUIRED not in recorded.get(key, []):
            yield f"{key}: newly required"


def _shown(value):
    return json.dumps(value.value if isinstance(value, Enum) else value, default=str)


def _command(name, command):
    yield f"command {name}", []
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        facts = [REQUIRED if each.required else f"default {_shown(each.default)}"]
        if getattr(each, "is_flag", False):
            facts.append("flag")
        if each.multiple or each.nargs == -1:
            facts.append("repeats")
        if each.envvar:
            facts.append(f"variable {each.envvar}")
        hint = get_type_hints(inspect.unwrap(command.callback))[each.name]
        facts += [f"takes {choice}" for choice in _choices(hint)]
        # An argument's name is never typed.
        spellings = [f"argument {arguments.index(each)}"] if each in arguments else each.opts
        for spelling in (*spellings, *each.secondary_opts):
            yield f"command {name}({spelling})", facts
    for spelling in command.context_settings.get("help_option_names", ()):
        yield f"command {name}({spelling})", ["flag"]
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {word}", subcommand)


def _choices(hint):
    if isinstance(hint, type) and issubclass(hint, Enum):
        return [member.value for member in hint]
    return [choice for each in get_args(hint) for choice in _choices(each)]


def _scenario_commands():
    usual, _ = parse_scenario(['{"do":"day"}', '{"do":"wait"}'])
    line = '{"do":"day","date":"2026-03-02","rules":{"max_order_shares":7}}'
    given, _ = parse_scenario([line, '{"do":"wait"}'])
    yield "scenario day", []
    yield "scenario day(date)", [f"default {_shown(usual.day.date)}", f"takes {given.day.date}"]
    yield "scenario day(rules)", [f"takes max_order_shares {given.rules.max_order_shares}"]
    for do, (usage, required, types) in internals.scenario_commands().items():
        yield f"scenario {do}", []
        least = {name: SAMPLES.get(types[name], types[name].split("|")[0]) for name in required}
        defaults = parse_command({"do": do, **least}).fields()
        bare = [name for name in types if f"[{name}=" not in usage]
        for name, label in types.items():
            facts = [REQUIRED if name in required else f"default {_shown(defaults[name])}"]
            if name in bare:
                facts.append(f"position {bare.index(name)} in ctl")
            yield f"scenario {do}({name})", facts + [f"takes {each}" for each in label.split("|")]


def _events():
    for module in ("public", "reports", "explanation"):
        for kind in vars(import_module(f"crossbook.engine.events.{module}")).values():
            if isinstance(kind, type) and issubclass(kind, Event) and kind.NAME:
                yield f"event {kind.NAME}", list(kind.FIELDS)


def _settings():
    usual = internals.settings_in_force({}, {})
    yield "setting symbols", _variable("CROSSBOOK_SYMBOLS", usual)
    for row in usual["symbols"]:
        facts = [f"{name} {_shown(value)}" for name, value in row.fields().items()]
        yield f"setting symbols[{row.symbol}]", facts
    for table in [name for name in usual if name != "symbols"]:
        for key, value in usual[table].items():
            facts = [f"default {_shown(value)}"]
            if key == "sessions":
                facts = [f"has {each['comp_id']} as {each['mpid']}" for each in value]
            variable = _variable(f"CROSSBOOK_{table}_{key}".upper(), usual)
            yield f"setting {table}.{key}", facts + variable
    # These rows hold only what is required, so they fail to load if more ever is.
    least = tomllib.loads('fix.sessions = [{comp_id = "A"}]\ncluster.partitions = [{name = "a"}]')
    loaded = internals.settings_in_force({}, least)
    for table, rows in (("fix", "sessions"), ("cluster", "partitions")):
        for key, value in loaded[table][rows][0].items():
            fact = REQUIRED if key in least[table][rows][0] else f"default {_shown(value)}"
            yield f"setting {table}.{rows}({key})", [fact]
    yield f"variable {internals.MEMBER_PASSWORD_VARIABLE}", []


def _variable(name, usual):
    """A variable counts if an odd value in it changes a setting or is refused as a value."""
    try:
        heeded = internals.settings_in_force({name: "?"}, {}) != usual
    except BadInput as error:
        heeded = "no such setting" not in str(error)
    return [f"variable {name}"] if heeded else []


def _service(folder):
    (folder / "venue.toml").write_text(SETTINGS)
    (folder / "symbols.csv").write_text("symbol,previous_close\nZIEXT,10.00\n")
    (folder / "FILE").write_text('{"do":"away_quote","symbol":"ZIEXT","bid":"9.99"}\n')
    with Player(folder, folder / "data") as player:
        player.play(*(line.split() for line in MORNING.strip().splitlines()))
        yield from _routes(player.rig.app)
        yield from _metrics("metric", _get(player, "/metrics"))
        yield from _metrics("standby metric", internals.standby_metrics())
        for path in ("/healthz", "/readyz", "/api/partitions", "/api/market", "/api/market/ZIEXT"):
            yield f"answer GET {path}", _fields(json.loads(_get(player, path)))
        for form in CTL_FORMS.strip().splitlines():
            answer = player.ctl(*(folder / w if w == "FILE" else w for w in form.split()))
            facts = [f"status {answer['status']}", *_fields(answer["out"])]
            if form.startswith("clock"):
                facts += [f"{name} {answer['out'][0][name]}" for name in ("at", "speed")]
            yield f"ctl {form}", facts


def _get(player, path):
    def fetch():
        headers = {"Authorization": f"Bearer {internals.TOKEN}"}
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        request = urllib.request.Request(player.rig.url + path, headers=headers)
        with direct.open(request, timeout=60) as response:
            return response.read().decode()

    return player.rig.call(fetch)


def _fields(value, prefix=""):
    """The paths of the fields in some JSON."""
    found = []
    if isinstance(value, dict):
        for name, item in value.items():
            found += [prefix + name, *_fields(item, f"{prefix}{name}.")]
    elif isinstance(value, list):
        found = [path for item in value for path in _fields(item, prefix)]
    return list(dict.fromkeys(found))


def _routes(app):
    """A placeholder has no name here, and one that is a choice of words gives a route for each."""
    for route in app.router.routes():
        pattern = getattr(route.resource.get_info().get("pattern"), "pattern", "")
        choices = dict(re.findall(r"\(\?P<(\w+)>([\w|]+)\)", pattern))
        parts = [
            choices.get(part[1:-1], "*").split("|") if part.startswith("{") else [part]
            for part in route.resource.canonical.split("/")
        ]
        for path in product(*parts):
            yield f"route {route.method} {'/'.join(path)}", []


def _metrics(title, text):
    for family in text_string_to_metric_families(text):
        if family.name.startswith("crossbook_"):
            names = {sample.name for sample in family.samples}
            labels = {f"label {label}" for sample in family.samples for label in sample.labels}
            yield f"{title} {family.name}", [family.type, *sorted(names), *sorted(labels)]


def _fix_dictionary():
    root = ElementTree.fromstring(dictionary.generate())
    for part in (root.find("header"), root.find("trailer"), *root.find("messages")):
        name = f"fix {part.get('name', part.tag)}"
        yield name, [f"{key} {part.get(key)}" for key in ("msgtype", "msgcat") if part.get(key)]
        yield from _fix_slots(name, part)
    for field in root.find("fields"):
        values = [f"{value.get('enum')} is {value.get('description')}" for value in field]
        yield f"fix tag {field.get('number')}", [field.get("name"), field.get("type"), *values]


def _fix_slots(owner, part):
    for slot in part:
        # Members count on a required field being there in what the venue sends, too.
        facts = [REQUIRED, "always there"] if slot.get("required") == "Y" else []
        yield f"{owner}({slot.get('name')})", facts
        yield from _fix_slots(f"{owner}({slot.get('name')})", slot)


def _python(names):
    # -P keeps this folder, whose modules have common names, off the import path.
    done = subprocess.run(
        [sys.executable, "-P", Path(__file__).with_name("python_names.py")],
        input=json.dumps(names),
        env=os.environ | {"CROSSBOOK_INTERPRETED": "1"},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(done.stdout)
