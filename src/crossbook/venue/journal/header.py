"""All that a day depends on besides its commands. It is a remark in the day's first record."""

import re
from typing import Any, Final

import msgspec

import crossbook
from crossbook.engine.rules import LATEST_REVISION, Rules
from crossbook.engine.times import Day
from crossbook.inputs.errors import BadInput
from crossbook.scenario.rules import parse_rules
from crossbook.venue.journal.contents import DAY, contents_of
from crossbook.venue.journal.errors import Damage

FIRST_REVISION: Final = 1  # of a day whose header states none


class Header(msgspec.Struct, frozen=True, kw_only=True):
    release: str
    date: str
    midnight_epoch_ns: int
    trading: bool
    early_close: bool
    rules: dict[str, Any]  # as in the settings
    feed_session: int
    feed_channel: int
    symbol_list: dict[str, int]  # the file's previous closes, to tell what was edited since
    scenario_played: int = 0  # the checksum of a one-day `--scenario` whose day is over

    def day(self) -> Day:
        return Day(self.date, self.midnight_epoch_ns, self.trading, self.early_close)

    def parsed_rules(self) -> Rules:
        return parse_rules(self.rules, Rules(revision=FIRST_REVISION))


def read_header(first_record: bytes) -> Header:
    stored = contents_of(first_record, 0, 0)[3].get(DAY)
    if isinstance(stored, dict):
        _refuse_if_newer(stored)
    try:
        header = msgspec.convert(stored, Header)
        header.day()
        header.parsed_rules()
    except (msgspec.ValidationError, BadInput, ValueError) as error:
        raise Damage(0, f"the day's header cannot be used: {error}") from None
    return header


def _refuse_if_newer(stored: dict[str, Any]) -> None:
    """This comes before any other check, since a newer header may hold anything."""
    release, rules = str(stored.get("release")), stored.get("rules")
    revision = rules.get("revision") if isinstance(rules, dict) else None
    if isinstance(revision, int) and revision > LATEST_REVISION:
        cause = f"its rules are of revision {revision}, and this release knows {LATEST_REVISION}"
    elif _version(release) > _version(crossbook.__version__):
        cause = f"this is {crossbook.__version__}"
    else:
        return
    raise Damage(
        0,
        f"the journal is from a newer release, {release[:40]}: {cause}. It has not been changed; "
        "use that release or a later one",
    )


def _version(release: str) -> list[int]:
    return [int(number) for number in re.findall(r"[0-9]{1,9}", release)[:3]]
