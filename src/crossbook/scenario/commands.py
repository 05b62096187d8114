"""Each command's fields, as one table that both reads and writes them."""

import re
from collections.abc import Callable, Mapping
from enum import StrEnum
from functools import partial
from typing import Any, Final, NamedTuple

from crossbook.engine import terms
from crossbook.engine.commands import operator, orders
from crossbook.engine.reasons import Reason
from crossbook.engine.record import Command
from crossbook.inputs import values
from crossbook.inputs.errors import BadInput, suggestion
from crossbook.scenario import cues


class Kind(NamedTuple):
    """A type of field. `label` is how help shows it."""

    label: str
    read: Callable[[object], object]
    write: Callable[[Any], object] = lambda value: value


class Form(NamedTuple):
    command: Callable[..., Command]
    required: dict[str, Kind]
    fields: dict[str, Kind]  # the required ones, then the rest


def _read_limit(value: object) -> int:
    # To the engine 0 is "no limit". It rejects -1, as it must reject a limit of zero.
    return values.parse_price(value) or -1


def _read_moment(value: object) -> int:
    # To the engine 0 is "left out". The next nanosecond is just as far from market hours.
    return values.parse_time(value) or 1


def _write_moment(at: int) -> str:
    # FIX can carry an expiry on another date. The day's edges are refused in the same way.
    return values.time_text(max(0, min(at, values.END_OF_DAY)))


def _read_sale_id(value: object) -> str:
    return values.parse_name(str(value) if type(value) is int else value)


def _read_venue(value: object) -> terms.AwayVenue:
    code = values.parse_text(value)
    try:
        return terms.AwayVenue(code.strip().upper())
    except ValueError:
        codes = ", ".join(each for each in terms.AwayVenue if each is not terms.AwayVenue.UNNAMED)
        raise BadInput(f"unknown venue {values.shown(code)}; the codes are {codes}") from None


def _read_shares(value: object) -> int:
    if (shares := values.parse_integer(value)) < 1:
        raise BadInput(f"expected 1 or more shares, not {shares}")
    return shares


def _read_percent(value: object) -> int:
    text = value.strip().removesuffix("%").removeprefix("+") if isinstance(value, str) else value
    try:
        hundredths, rest = divmod(values.parse_price(text), 100)
    except BadInput:
        hundredths, rest = 0, 1
    if rest or not -9_000 <= hundredths <= 100_000:
        shown = values.shown(value)
        raise BadInput(f"expected a percentage from -90 to 1000, such as -2.5, not {shown}")
    return hundredths


def _write_percent(hundredths: int) -> str:
    return values.price_text(hundredths * 100)


def choice(choices: type[StrEnum], label: str = "") -> Kind:
    return Kind(label or "|".join(choices), partial(values.parse_choice, choices), str)


INTEGER: Final = Kind("N", values.parse_integer)
FLAG: Final = Kind("true|false", values.parse_flag)
PRICE: Final = Kind("PRICE", values.parse_price, values.price_text)
VENUE: Final = Kind("VENUE", _read_venue, str)
_OFFSET: Final = Kind("DOLLARS", values.parse_price, values.price_text)
_LIMIT: Final = Kind("PRICE", _read_limit, values.price_text)
_SHARES: Final = Kind("N", _read_shares)
_PERCENT: Final = Kind("PERCENT", _read_percent, _write_percent)
_TIME: Final = Kind("HH:MM:SS", _read_moment, _write_moment)
_TEXT: Final = Kind("TEXT", values.parse_text)
_ID: Final = Kind("ID", values.parse_name)
_SALE_ID: Final = Kind("ID", _read_sale_id)
# Only `list` judges a symbol's spelling. Elsewhere the engine answers that it is unknown.
_SYMBOL: Final = Kind("SYMBOL", values.parse_text)


def _form(command: type[Command], required: dict[str, Kind], **optional: Kind) -> tuple[str, Form]:
    return command.NAME, Form(command, required, required | optional)


FORMS: Final = dict(
    [
        _form(
            operator.ListSymbol,
            {"symbol": Kind("SYMBOL", values.parse_symbol)},
            listed=FLAG,
            previous_close=PRICE,
            luld_tier=INTEGER,
            round_lot=INTEGER,
            halted=choice(terms.StatusReason, "REASON"),
            short_sale_test=choice(terms.ShortSaleState),
        ),
        _form(operator.SetRoundLot, {"symbol": _SYMBOL, "shares": INTEGER}),
        _form(
            orders.NewOrder,
            {"id": _ID, "symbol": _SYMBOL, "side": choice(terms.Side), "qty": INTEGER},
            price=_LIMIT,
            tif=choice(terms.TimeInForce),
            member=Kind("MPID", values.parse_name),
            display=INTEGER,
            peg=choice(terms.Peg),
            min_qty=INTEGER,
            min_qty_mode=choice(terms.MinQtyMode),
            agid=_TEXT,
            iso=FLAG,
            routable=FLAG,
            expire=_TIME,
            offset=_OFFSET,
            discretionary_limit=FLAG,
            retail=choice(terms.Retail),
            display_range=INTEGER,
            source=choice(terms.Source),
        ),
        _form(orders.Cancel, {"id": _ID}, reason=choice(Reason, "REASON")),
        _form(
            orders.Replace, {"id": _ID}, qty=INTEGER, price=_LIMIT, min_qty=INTEGER, offset=_OFFSET
        ),
        _form(
            operator.AwayQuote,
            {"symbol": _SYMBOL},
            bid=PRICE,
            ask=PRICE,
            venue=VENUE,
            bid_size=INTEGER,
            ask_size=INTEGER,
        ),
        _form(
            operator.AwaySale,
            {"symbol": _SYMBOL, "price": PRICE, "qty": INTEGER},
            sale_id=_SALE_ID,
            closing=FLAG,
        ),
        _form(operator.BreakAwaySale, {"symbol": _SYMBOL, "sale_id": _SALE_ID}),
        _form(operator.BackupClose, {"symbol": _SYMBOL, "price": PRICE}),
        _form(
            operator.Unstable,
            {"symbol": _SYMBOL, "side": choice(terms.QuoteSide)},
            ms=INTEGER,
            price=_LIMIT,
        ),
        _form(operator.SetShortSaleTest, {"symbol": _SYMBOL, "on": FLAG}),
        _form(operator.SetBands, {"symbol": _SYMBOL, "lower": PRICE, "upper": PRICE}),
        _form(operator.Halt, {"symbol": _SYMBOL}, reason=choice(terms.HaltReason)),
        _form(operator.Resume, {"symbol": _SYMBOL}, match=_TIME),
        _form(operator.Pause, {"symbol": _SYMBOL, "band": choice(terms.Band)}),
        _form(operator.CircuitBreaker, {"level": INTEGER}),
        _form(
            operator.Ipo,
            {"symbol": _SYMBOL, "issue_price": PRICE},
            accept_from=_TIME,
            match=_TIME,
            kind=choice(terms.IssueKind),
        ),
        _form(
            operator.Underwriter,
            {"symbol": _SYMBOL, "action": choice(terms.UnderwriterAction)},
            band_up=PRICE,
            band_down=PRICE,
            match=_TIME,
        ),
        _form(
            operator.Contingency,
            {"procedure": choice(terms.Procedure)},
            symbol=_SYMBOL,
            accept_from=_TIME,
            match=_TIME,
            hold=FLAG,
        ),
        _form(operator.Reschedule, {"auction": choice(terms.Auction)}, symbol=_SYMBOL, match=_TIME),
        _form(operator.CorrectError, {"id": _ID}),
        _form(operator.BreakTrade, {"trade_id": INTEGER}),
        _form(operator.Hold, {"symbol": _SYMBOL}),
        _form(operator.RunAuction, {}, symbol=_SYMBOL),
        _form(operator.Outage, {}, grace_ms=INTEGER),
        _form(operator.Wait, {}),
        _form(cues.News, {"symbol": _SYMBOL, "percent": _PERCENT}),
        _form(cues.OneSidedClose, {"symbol": _SYMBOL, "side": choice(cues.Direction)}, qty=_SHARES),
        _form(cues.RunToBand, {"symbol": _SYMBOL, "band": choice(terms.Band)}),
    ]
)
DAY: Final = "day"  # the scenario's own command, which never reaches an engine
_DEFAULTS: Final[dict[str, dict[str, object]]] = {}  # of each form's optional fields, once written


def command_name(line: dict[str, object]) -> str:
    """The `do` of a line: `DAY` or a key of `FORMS`."""
    do = line.get("do")
    if isinstance(do, str) and do in FORMS:
        return do
    if "do" not in line:
        other = next((f" (found {values.shown(k)})" for k in line if k.strip().lower() == "do"), "")
        raise BadInput(f'field "do": missing{other}; it names the command')
    try:
        name = values.parse_text(do).strip().lower()
        if name not in FORMS and name != DAY:
            hint = suggestion(name, [DAY, *FORMS])
            raise BadInput(f"unknown command {values.shown(do)}; {hint}")
    except BadInput as error:
        raise error.within('field "do"') from None
    return name


def read_fields(
    do: str, line: dict[str, object], kinds: dict[str, Kind], required: dict[str, Kind]
) -> dict[str, Any]:
    """A line's fields, but for `do`, in the engine's units. A null is a field left out."""
    fields = {}
    for name, value in line.items():
        if name == "do":
            continue
        try:
            kind = kinds.get(name)
            if kind is None:
                raise BadInput(f"{do} has no such field; {suggestion(name, [*kinds, 'do'])}")
            if value is not None:
                fields[name] = kind.read(value)
        except BadInput as error:
            raise error.within(f"field {values.shown(name)}") from None
    for name in required:
        if name not in fields:
            raise BadInput(f'field "{name}": missing; {do} needs it')
    return fields


def parse_command(line: Mapping[str, object]) -> Command:
    """A decoded JSON object, without its `at`, as a command for the engine."""
    given = line if isinstance(line, dict) else dict(line)
    do = command_name(given)
    if do == DAY:
        raise BadInput('field "do": day is for scenarios; a running venue follows its clock')
    return read_command(do, given)


def read_command(do: str, line: dict[str, object]) -> Command:
    """`do` is the line's `command_name`, and not `DAY`."""
    form = FORMS[do]
    fields = read_fields(do, line, form.fields, form.required)
    if form.command is operator.AwayQuote:
        for side in ("bid", "ask"):
            if fields.get(f"{side}_size") == 0:  # to the engine 0 is a size that is not known
                fields.pop(side, None)
    return form.command(**fields)


def operator_command(line: Mapping[str, object]) -> Command:
    """A command for a running venue."""
    if "at" in line:
        raise BadInput('field "at": a command to a running venue takes effect now; leave it out')
    command = parse_command(line)
    if isinstance(command, orders.NewOrder) and re.fullmatch("CB[0-9]+", command.id):
        raise BadInput('field "id": CB followed by digits is kept for orders that come over FIX')
    return command


def command_object(command: Command) -> dict[str, object]:
    """The inverse of `parse_command`. Fields at their defaults are left out."""
    form = FORMS[command.NAME]
    defaults = _DEFAULTS.get(command.NAME)
    if defaults is None:
        plain = form.command(**{name: getattr(command, name) for name in form.required})
        defaults = {name: getattr(plain, name) for name in form.fields if name not in form.required}
        _DEFAULTS[command.NAME] = defaults
    line: dict[str, object] = {"do": command.NAME}
    for name, kind in form.fields.items():
        value = getattr(command, name)
        if name not in defaults or value != defaults[name]:
            line[name] = kind.write(value)
    return line
