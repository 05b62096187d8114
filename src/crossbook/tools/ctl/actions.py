"""What each form of `crossbook ctl` asks of the venue."""

import re
import secrets
import sys
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from functools import cache
from hashlib import sha256
from typing import Any, Final
from urllib.parse import quote

from crossbook.inputs import jsontext
from crossbook.inputs.errors import BadInput, suggestion
from crossbook.inputs.values import shown
from crossbook.scenario.commands import FORMS, command_object, operator_command
from crossbook.scenario.wording import Fields
from crossbook.tools.ctl import views
from crossbook.tools.ctl.client import Unreachable
from crossbook.tools.ctl.market import Market
from crossbook.tools.ctl.messages import show_messages
from crossbook.tools.ctl.stream import batches, is_file
from crossbook.tools.ctl.words import command_line, fault_line
from crossbook.venue.fault_forms import ABOUT_ORDERS, read_fault

_REFUSALS: Final = ("rejected", "cancel_rejected", "command_rejected")
_UNFIT: Final = ("no_such_auction", "wrong_phase", "not_listed_here")
_UNIT_SECONDS: Final = {"": 1, "s": 1, "m": 60, "h": 3_600, "d": 86_400}
_NUMBER: Final = r"(\d{1,9}(?:\.\d{1,9})?)"
_OWN: Final = (
    "symbols", "orders", "away", "sessions", "session", "messages", "fault", "faults", "clock",
    "stream",
)  # fmt: skip


class Operator:
    """`connect` is called only once the words have been understood."""

    def __init__(self, connect: Callable[[], Market], json: bool, key: str | None) -> None:
        self.refused = False  # whether the rules refused any command
        self._connect = cache(connect)
        self._json = json
        self._key = key or secrets.token_hex(8)
        self._key_given = key is not None
        self._advice = f"To finish without doubling anything, repeat it with --key {self._key}"

    def run(self, words: list[str]) -> None:
        match [words[0].lower().replace("-", "_"), *words[1:]]:
            case ["symbols"]:
                self._show(self._gather("symbols"), views.symbols)
            case ["symbols", symbol]:
                self._show(self._about(symbol, ""), views.symbol)
            case ["orders", symbol]:
                self._show(self._about(symbol, "/orders"), views.orders)
            case ["away", symbol]:
                self._show(self._about(symbol, "/away"), views.away)
            case ["sessions"]:
                self._show(self._gather("sessions"), views.sessions)
            case ["session", "disable" | "enable" | "cancel" as action, comp_id]:
                everywhere = dict.fromkeys(self._connect().names, "")
                self._act(f"/api/sessions/{_part(comp_id)}/{action}", everywhere)
            case ["messages", *rest] if len(named := [w for w in rest if w != "--follow"]) <= 1:
                self._messages(named[0] if named else None, follow=named != rest)
            case ["fault", name, *fields]:
                self._fault(fault_line(name, fields))
            case ["faults"]:
                self._show(self._gather("faults"), views.faults)
            case ["faults", "clear"]:
                market = self._connect()
                _checked(market.ask("/api/faults", dict.fromkeys(market.names), method="DELETE"))
                self._show(self._gather("faults"), views.faults)
            case ["clock"]:
                self._show_clocks(None)
            case ["clock", "step", *_] if self._key_given:
                raise BadInput("--key: a step of the clock takes none; a jump is safe to repeat")
            case ["clock", *change]:
                self._show_clocks(jsontext.encode(self._absolute(_clock_change(change))))
            case ["stream"] | ["stream", _] | ["_"]:
                self._stream(words[1] if words[1:] else "-")
            case [do, *fields] if do in FORMS:
                self._command(command_line(do, fields))
            case [text] if text.lstrip().startswith("{"):
                self._command(jsontext.as_object(jsontext.decode(words[0])))
            case [action, *_] if action in _OWN:
                raise BadInput(
                    f"ctl {action}: wrong arguments; `crossbook ctl --help` has its form"
                )
            case _:
                hint = suggestion(words[0], [*_OWN, *FORMS])
                raise BadInput(f"ctl: unknown command {shown(words[0])}; {hint}")

    # Commands

    def _command(self, line: dict[str, object]) -> None:
        text = jsontext.encode(command_object(operator_command(line)))
        self._act("/api/commands", self._share_out([text]))

    def _fault(self, line: dict[str, object]) -> None:
        fault = read_fault(line)
        names = [self._only_partition(fault.name)] if fault.name in ABOUT_ORDERS else None
        bodies = dict.fromkeys(names or self._connect().names, jsontext.encode(line | fault.fields))
        self._act("/api/faults", bodies)

    def _only_partition(self, what: str) -> str:
        names = self._connect().names
        if len(names) > 1:
            raise BadInput(f"{what}: each partition has its own sessions; add --partition")
        return names[0]

    def _stream(self, source: str) -> None:
        repeatable = is_file(source)
        if self._key_given and not repeatable:
            raise BadInput("--key: a pipe cannot be repeated; save its lines in a file")
        self._connect()
        sent = 0
        for lines in batches(source, self._partitions_for):
            key = sha256(f"{self._key} {sent}".encode()).hexdigest()
            try:
                self._post("/api/commands", self._share_out(lines), key)
            except Unreachable as error:
                doubt = f"{sent} commands were carried out, and the next {len(lines)} are in doubt"
                raise Unreachable(f"{error}. {self._advice if repeatable else doubt}") from None
            sent += len(lines)

    def _share_out(self, lines: list[str]) -> dict[str, str]:
        """A body for each partition."""
        market = self._connect()
        if len(market.names) == 1:
            return {market.names[0]: "\n".join(lines)}
        shares: dict[str, list[str]] = {}
        for line in lines:
            for name in self._partitions_for(line):
                shares.setdefault(name, []).append(line)
        return {name: "\n".join(share) for name, share in shares.items()}

    def _partitions_for(self, line: str) -> list[str]:
        """A command that names no symbol is for them all."""
        market = self._connect()
        command = operator_command(jsontext.as_object(jsontext.decode(line)))
        if len(market.names) == 1:
            return market.names
        fields = command_object(command)
        if symbol := str(fields.get("symbol", "")):
            return [market.owner(symbol)]
        if "id" in fields or "trade_id" in fields:
            raise BadInput(f"{fields['do']}: each partition has its own ids; add --partition")
        return market.names

    def _act(self, path: str, bodies: dict[str, str]) -> None:
        try:
            printed = self._post(path, bodies, self._key)
        except Unreachable as error:
            raise Unreachable(f"{error}. {self._advice}") from None
        if not printed and not self._json:
            print("Done.")

    def _post(self, path: str, bodies: dict[str, str], key: str) -> bool:
        """Whether there was anything to print. What was done is told, even if some was not."""
        answers = self._connect().ask(path, bodies, key)
        done = [answer for answer in answers.values() if isinstance(answer, dict)]
        events = [event for answer in done for event in answer["events"]]
        # Like a symbol, a partition that a market-wide command does not fit is passed over.
        unfit = [answer["events"][0] for answer in done if _is_unfit(answer["events"])]
        if len(unfit) < len(done):
            events = [event for event in events if event not in unfit]
        self.refused |= any(event["event"] in _REFUSALS for event in events)
        lines = list(
            map(jsontext.encode, events) if self._json else views.events({"events": events})
        )
        sys.stdout.writelines(f"{line}\n" for line in lines)
        sys.stdout.flush()
        _checked(answers)
        return bool(lines)

    # Looking

    def _everywhere(self, path: str, body: str | None = None) -> dict[str, Fields]:
        market = self._connect()
        return _checked(market.ask(path, dict.fromkeys(market.names, body)))

    def _gather(self, kind: str) -> Fields:
        answers = self._everywhere(f"/api/{kind}")
        return {kind: [_of(name, row) for name in answers for row in answers[name][kind]]}

    def _about(self, symbol: str, more: str) -> Fields:
        market = self._connect()
        name = market.owner(symbol)
        return _checked(market.ask(f"/api/symbols/{_part(symbol)}{more}", {name: None}))[name]

    def _messages(self, comp_id: str | None, follow: bool) -> None:
        market, name = self._connect(), self._only_partition("messages")
        whose = "strangers" if comp_id is None else f"sessions/{_part(comp_id)}"

        def page(after: int) -> Fields:
            return _checked(market.ask(f"/api/{whose}/messages?after={after}", {name: None}))[name]

        if not show_messages(page, follow, self._json) and comp_id is not None:
            hint = "`crossbook ctl messages` shows the connections that named no known session"
            print(f"No messages yet. {hint}.", file=sys.stderr)

    def _absolute(self, change: dict[str, object]) -> dict[str, object]:
        """A step as a jump, which is safe to repeat and brings partitions' clocks together."""
        if "step" not in change or not self._connect().fails_over:
            return change
        clocks = self._everywhere("/api/clock").values()
        latest = max(datetime.fromisoformat(f"{each['date']}T{each['at']}") for each in clocks)
        return {"to": (latest + timedelta(seconds=float(str(change["step"])))).isoformat()}

    def _show_clocks(self, change: str | None) -> None:
        for name, answer in self._everywhere("/api/clock", change).items():
            self._show(_of(name, answer), views.clock)

    def _show(self, answer: Fields, view: Callable[[Fields], Iterable[str]]) -> None:
        print(jsontext.encode(answer) if self._json else "\n".join(view(answer)))


def _checked(answers: dict[str, Any]) -> dict[str, Fields]:
    """Raise the first failure, and say where else the request did get through."""
    done = [name for name, answer in answers.items() if isinstance(answer, dict)]
    for name, answer in answers.items():
        if isinstance(answer, Exception):
            where = f"partition {name}: " if name else ""
            others = f" (it reached {', '.join(done)})" if done else ""
            raise type(answer)(f"{where}{answer}{others}")
    return answers


def _is_unfit(events: list[Fields]) -> bool:
    refused = len(events) == 1 and events[0]["event"] == "command_rejected"
    return refused and not events[0].get("symbol") and events[0]["reason"] in _UNFIT


def _of(partition: str, fields: Fields) -> Fields:
    return {"partition": partition, **fields} if partition else fields


def _part(name: str) -> str:
    return quote(name, safe="", errors="replace")


def _clock_change(words: list[str]) -> dict[str, object]:
    match words:
        case ["pause"]:
            return {"speed": 0}
        case ["speed", speed] if re.fullmatch(_NUMBER, speed):
            return {"speed": float(speed)}
        case ["step"]:
            return {"step": 1}
        case ["step", length] if parts := re.fullmatch(f"{_NUMBER}([smhd]?)", length):
            return {"step": round(float(parts[1]) * _UNIT_SECONDS[parts[2]], 6)}
        case ["jump", time]:
            return {"to": time}
    raise BadInput(
        "ctl clock: expected pause, speed N, step [90|5m|2h] or jump [YYYY-MM-DDT]HH:MM:SS, "
        f"not {shown(' '.join(words))}"
    )
