"""Rule settings as users write them, in `[rules]` and on a scenario's `day` line."""

import dataclasses
from collections.abc import Mapping
from datetime import time
from decimal import Decimal
from itertools import pairwise
from typing import Any, Final

from crossbook.engine.prices import BASIS_POINTS
from crossbook.engine.rules import HIGHEST_PRICE, LATEST_REVISION, MOST_SHARES, UNLIMITED, Rules
from crossbook.engine.terms import ScheduledTime, Widening
from crossbook.engine.times import SECOND
from crossbook.inputs import values
from crossbook.inputs.errors import BadInput, suggestion
from crossbook.scenario.commands import INTEGER, PRICE, Kind, choice


def _read_time(value: object) -> int:
    return values.parse_time(value.isoformat() if isinstance(value, time) else value)


def _read_seconds(value: object) -> int:
    return values.parse_scaled(value, 9, " of nanoseconds")


def _write_seconds(ns: int) -> int | float:
    return float(Decimal(ns) / SECOND) if ns % SECOND else ns // SECOND


def _setting(field: str) -> tuple[str, Kind]:
    if field.endswith("_at"):
        return field, Kind("HH:MM:SS", _read_time, values.time_text)
    if field.endswith("_ns"):
        return f"{field.removesuffix('_ns')}_seconds", Kind("N", _read_seconds, _write_seconds)
    if field == "volatility_widening":
        return field, choice(Widening)
    if field == "scheduled_time":
        return field, choice(ScheduledTime)
    return field, PRICE if field.endswith("_price") else INTEGER


_SETTINGS: Final = {field.name: _setting(field.name) for field in dataclasses.fields(Rules)}
_FIELDS: Final = {key: field for field, (key, _) in _SETTINGS.items()}
_SESSIONS: Final = ("pre_market_at", "open_at", "early_close_at", "close_at", "end_at")
_CEILINGS: Final = {
    "_ns": values.END_OF_DAY,
    "_bps": BASIS_POINTS,
    "_price": HIGHEST_PRICE,
    "_shares": MOST_SHARES,
    "_factor": 10,
    "_matches_at_once": UNLIMITED,
    "_passes_at_once": UNLIMITED,
    "_repricings_at_once": UNLIMITED,
    "_price_levels": UNLIMITED,
    "_sliding_orders": UNLIMITED,
    "revision": LATEST_REVISION,
}


def parse_rules(settings: Mapping[str, object], base: Rules) -> Rules:
    """`base` with some settings changed. An error starts with the setting's name."""
    changes: dict[str, Any] = {}
    for key, value in settings.items():
        if key not in _FIELDS:
            raise BadInput(f"{values.shown(key)}: no such rule; {suggestion(key, _FIELDS)}")
        field = _FIELDS[key]
        try:
            changes[field] = _in_range(field, _SETTINGS[field][1].read(value))
        except BadInput as error:
            raise error.within(key) from None
    rules = dataclasses.replace(base, **changes)
    _check_order(rules)
    return rules


def rules_object(rules: Rules, base: Rules | None = None) -> dict[str, object]:
    """The inverse of `parse_rules`: every setting, or those that differ from `base`."""
    return {
        key: kind.write(getattr(rules, field))
        for field, (key, kind) in _SETTINGS.items()
        if base is None or getattr(rules, field) != getattr(base, field)
    }


def _in_range(field: str, value: object) -> object:
    if isinstance(value, int):
        if value <= 0:
            raise BadInput("it must be above zero")
        for ending, ceiling in _CEILINGS.items():
            if field.endswith(ending) and value > ceiling:
                raise BadInput(f"it can be at most {_SETTINGS[field][1].write(ceiling)}")
    return value


def _check_order(rules: Rules) -> None:
    for earlier, later in pairwise(_SESSIONS):
        if getattr(rules, earlier) >= getattr(rules, later):
            limit = values.time_text(getattr(rules, later))
            raise BadInput(f"{earlier}: it must be before {later}, which is {limit}")
