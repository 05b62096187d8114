"""What each form of `crossbook ctl` asks of the venue."""

import re
import sys
from collections.abc import Callable, Iterable
from typing import Final
from urllib.parse import quote

from crossbook.venue.ctl import views
from crossbook.venue.ctl.client import Client
from crossbook.venue.ctl.stream import batches
from crossbook.venue.ctl.words import command_line
from crossbook.venue.errors import BadInput, suggestion
from crossbook.venue.scenario import jsontext
from crossbook.venue.scenario.commands import FORMS, command_object, operator_command
from crossbook.venue.scenario.values import shown
from crossbook.venue.scenario.wording import Fields

_REFUSALS: Final = ("rejected", "cancel_rejected", "command_rejected")
_UNIT_SECONDS: Final = {"": 1, "s": 1, "m": 60, "h": 3_600, "d": 86_400}
_NUMBER: Final = r"(\d{1,9}(?:\.\d{1,9})?)"
_OWN: Final = ("symbols", "orders", "sessions", "session", "clock", "stream")


class Operator:
    """`connect` is called only once the words have been understood."""

    def __init__(self, connect: Callable[[], Client], json: bool) -> None:
        self.refused = False  # whether the rules refused any command
        self._connect = connect
        self._json = json

    def run(self, words: list[str]) -> None:
        match [words[0].lower().replace("-", "_"), *words[1:]]:
            case ["symbols"]:
                self._show(self._connect().get("/api/symbols"), views.symbols)
            case ["symbols", symbol]:
                self._show(self._connect().get(f"/api/symbols/{_part(symbol)}"), views.symbol)
            case ["orders", symbol]:
                self._show(
                    self._connect().get(f"/api/symbols/{_part(symbol)}/orders"), views.orders
                )
            case ["sessions"]:
                self._show(self._connect().get("/api/sessions"), views.sessions)
            case ["session", "disable" | "enable" | "cancel" as action, comp_id]:
                self._act(f"/api/sessions/{_part(comp_id)}/{action}", "")
            case ["clock"]:
                self._show(self._connect().get("/api/clock"), views.clock)
            case ["clock", *change]:
                body = jsontext.encode(_clock_change(change))
                self._show(self._connect().post("/api/clock", body), views.clock)
            case ["stream"] | ["stream", _] | ["_"]:
                client = self._connect()
                for body in batches(words[1] if words[1:] else "-"):
                    self._report(client.post("/api/commands", body))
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

    def _command(self, line: dict[str, object]) -> None:
        self._act("/api/commands", jsontext.encode(command_object(operator_command(line))))

    def _act(self, path: str, body: str) -> None:
        if not self._report(self._connect().post(path, body)) and not self._json:
            print("Done.")

    def _report(self, answer: Fields) -> bool:
        """Whether there was anything to print."""
        self.refused |= any(event["event"] in _REFUSALS for event in answer["events"])
        lines = list(map(jsontext.encode, answer["events"]) if self._json else views.events(answer))
        sys.stdout.writelines(f"{line}\n" for line in lines)
        sys.stdout.flush()
        return bool(lines)

    def _show(self, answer: Fields, view: Callable[[Fields], Iterable[str]]) -> None:
        print(jsontext.encode(answer) if self._json else "\n".join(view(answer)))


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
