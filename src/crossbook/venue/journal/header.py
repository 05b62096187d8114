"""All that a day depends on besides its commands. It is a remark in the day's first record."""

from typing import Any

import msgspec

from crossbook.engine.rules import Rules
from crossbook.engine.times import Day
from crossbook.inputs.errors import BadInput
from crossbook.scenario.rules import parse_rules
from crossbook.venue.journal.contents import DAY, contents_of
from crossbook.venue.journal.errors import Damage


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
        return parse_rules(self.rules, Rules())


def read_header(first_record: bytes) -> Header:
    remarks = contents_of(first_record, 0, 0)[3]
    try:
        header = msgspec.convert(remarks.get(DAY), Header)
        header.parsed_rules()
    except (msgspec.ValidationError, BadInput) as error:
        raise Damage(0, f"the day's header cannot be used: {error}") from None
    return header
