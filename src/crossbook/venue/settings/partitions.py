"""The `[cluster]` table of the settings: how the symbols are shared out among partitions."""

import re
from typing import Annotated

from msgspec import Meta, Struct

from crossbook.inputs.errors import BadInput
from crossbook.marketdata.settings import parse_address
from crossbook.venue.settings.journal import NAME


class Partition(Struct, frozen=True, kw_only=True):
    """The addresses are for clients. Each list has the primary's and its standbys'."""

    name: str
    first_symbol: str = ""  # it has the symbols from this one up to the next partition's first
    channel: Annotated[int, Meta(ge=0, le=0xFFFF_FFFF)] | None = None
    http: tuple[str, ...] = ()
    tops_gap_fill: tuple[str, ...] = ()
    deep_gap_fill: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not re.fullmatch(NAME, self.name):
            raise ValueError("name: it is 1 to 64 letters, digits, hyphens and underscores")
        if not re.fullmatch(r"[!-`{-~]{0,8}", self.first_symbol):
            raise ValueError("first_symbol: it is up to 8 ASCII characters, in upper case")
        for key in ("tops_gap_fill", "deep_gap_fill"):
            try:
                for address in getattr(self, key):
                    parse_address(address)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None


class ClusterSettings(Struct, frozen=True, kw_only=True):
    partition: str = ""  # this process's; a client needs none
    partitions: tuple[Partition, ...] = ()

    def __post_init__(self) -> None:
        names = [each.name for each in self.partitions]
        # A client in the venue's container has its variables, but perhaps not its file.
        if names and self.partition and self.partition not in names:
            raise ValueError(f"partition: expected one of {', '.join(names)}")
        firsts = [each.first_symbol for each in self.partitions]
        if firsts != sorted(set(firsts)):
            raise ValueError("partitions: each first_symbol must come after the one before it")
        if len(set(names)) < len(names) or len(set(map(self.channel_of, names))) < len(names):
            raise ValueError("partitions: each needs a name and a channel of its own")

    def check_for_serving(self) -> None:
        if self.partitions and not self.partition:
            names = ", ".join(each.name for each in self.partitions)
            raise BadInput(f"cluster.partition: say which this process serves: one of {names}")
        if self.partition and not self.partitions:
            raise BadInput("cluster.partition: it needs [[cluster.partitions]] to list them all")

    def channel_of(self, name: str) -> int:
        """By default its place in the list, from 1."""
        place = [each.name for each in self.partitions].index(name)
        channel = self.partitions[place].channel
        return place + 1 if channel is None else channel

    def owner(self, symbol: str) -> str:
        """The partition that has a symbol, listed yet or not. "" if there are no partitions."""
        for each in reversed(self.partitions):
            if each.first_symbol <= symbol or each is self.partitions[0]:
                return each.name
        return ""

    def elsewhere(self, command: object) -> str:
        """The other partition whose symbol a command names, or ""."""
        symbol = getattr(command, "symbol", "") if self.partition else ""
        return owner if symbol and (owner := self.owner(symbol)) != self.partition else ""
