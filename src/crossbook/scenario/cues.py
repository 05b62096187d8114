"""Cues: what the operator tells the simulated traders. To the engine, each is a `wait`."""

from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar

from crossbook.engine.commands.operator import Wait
from crossbook.engine.terms import Band


class Direction(StrEnum):
    BUY = "buy"
    SELL = "sell"


@dataclass
class Cue(Wait):
    NAME: ClassVar[str] = ""
    symbol: str


@dataclass
class News(Cue):
    """The fair price jumps by `percent`, which is held in hundredths."""

    NAME: ClassVar[str] = "news"
    percent: int


@dataclass
class OneSidedClose(Cue):
    """On-close orders pile up on one side, and few traders offset them."""

    NAME: ClassVar[str] = "one_sided_close"
    side: Direction
    qty: int = 0  # left out, three times the usual close


@dataclass
class RunToBand(Cue):
    """The price runs to a price band, and stays there until the symbol is paused."""

    NAME: ClassVar[str] = "run_to_band"
    band: Band
