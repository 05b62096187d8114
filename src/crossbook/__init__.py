"""Crossbook: a stock exchange that runs IEX's auctions and speaks IEX's protocols."""

from pathlib import Path

from crossbook.build import choose_build

__version__ = "0.2.0"
BUILD = choose_build(Path(__file__).parent)
