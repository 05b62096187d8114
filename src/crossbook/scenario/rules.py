"""Rule settings as users write them, in `[rules]` and on a scenario's `day` line."""

import dataclasses
from collections.abc import Callable, Mapping
from datetime import time
from decimal import Decimal
from functools import partial
from itertools import pairwise
from typing import Any, Final

from crossbook.engine.prices import BASIS_POINTS
from crossbook.engine.rules import HIGHEST_PRICE, LATEST_REVISION, MOST_SHARES, UNLIMITED, Rules
from crossbook.engine.terms import ScheduledTime, Widening
from crossbook.engine.times import SECOND
from crossbook.inputs import values
from crossbook.inputs.errors import BadInput, suggestion
from crossbook.scenario.commands import FLAG, INTEGER, PRICE, VENUE, Kind, choice


def _read_time(value: object) -> int:
    return values.parse_time(value.isoformat() if isinstance(value, time) else value)


def _read_seconds(value: object) -> int:
    return values.parse_scaled(value, 9, " of nanoseconds")


def _write_seconds(ns: int) -> int | float:
    return float(Decimal(ns) / SECOND) if ns % SECOND else ns // SECOND


def _read_list(read: Callable[[object], object], length: int, value: object) -> tuple[object, ...]:
    """A `length` of 0 allows any."""
    if not isinstance(value, list | tuple):
        raise BadInput(f"expected a list, not {values.shown(value)}")
    if length and len(value) != length:
        raise BadInput(f"expected {length} numbers, not {len(value)}")
    return tuple(read(each) for each in value)


def _read_venues(value: object) -> tuple[object, ...]:
    venues = _read_list(VENUE.read, 0, value)
    if len(set(venues)) < len(venues):
        raise BadInput("it names a venue twice")
    return venues


def _read_ten_thousandths(above: int, below: int, value: object) -> int:
    number = values.parse_scaled(value, 4, " of ten-thousandths")
    if not above * BASIS_POINTS < number < below * BASIS_POINTS:
        raise BadInput(f"{values.shown(value)} is not between {above} and {below}")
    return number


def _decimals(length: int, above: int, below: int) -> Kind:
    read = partial(_read_list, partial(_read_ten_thousandths, above, below), length)
    return Kind("[N, ...]", read, lambda numbers: [each / BASIS_POINTS for each in numbers])


_VENUES: Final = Kind("[VENUE, ...]", _read_venues, lambda venues: [str(each) for each in venues])
_OWN_KINDS: Final = {
    "volatility_widening": choice(Widening),
    "scheduled_time": choice(ScheduledTime),
    "compute_instability": FLAG,
    "instability_coefficients": _decimals(10, above=-1_000, below=1_000),
    "instability_thresholds": _decimals(4, above=0, below=1),
    "instability_venues": _VENUES,
    "instability_delta_venues": _VENUES,
}


def _setting(field: str) -> tuple[str, Kind]:
    if field.endswith("_at"):
        return field, Kind("HH:MM:SS", _read_time, values.time_text)
    if field.endswith("_ns"):
        return f"{field.removesuffix('_ns')}_seconds", Kind("N", _read_seconds, _write_seconds)
    return field, _OWN_KINDS.get(field, PRICE if field.endswith("_price") else INTEGER)


_SETTINGS: Final = {field.name: _setting(field.name) for field in dataclasses.fields(Rules)}
_FIELDS: Final = {key: field for field, (key, _) in _SETTINGS.items()}
_SESSIONS: Final = ("pre_market_at", "open_at", "early_close_at", "close_at", "end_at")
_MAY_BE_ZERO: Final = ("inbound_delay_ns", "outbound_delay_ns", "replenishment_seed")
_CEILINGS: Final = {
    "bound_delay_ns": SECOND,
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
    "_peg_offsets": UNLIMITED,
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
    if type(value) is int:
        if field in _MAY_BE_ZERO and value < 0:
            raise BadInput("it cannot be negative")
        if field not in _MAY_BE_ZERO and value <= 0:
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
