"""Write a `Strategy` once, and run it in a `Simulation`, over many days, or `Live`."""

from crossbook.inputs.errors import BadArgument
from crossbook.quant.account import Order, Report
from crossbook.quant.live import Live, LiveError
from crossbook.quant.market_data import (
    AuctionInformation,
    Depth,
    OfficialPrice,
    Quote,
    SessionChange,
    Snapshot,
    Status,
    Trade,
)
from crossbook.quant.result import Result
from crossbook.quant.simulation import Simulation
from crossbook.quant.strategy import Strategy
from crossbook.quant.study import Study
from crossbook.quant.table import Table
from crossbook.quant.timers import Timer

__all__ = [
    "AuctionInformation", "BadArgument", "Depth", "Live", "LiveError", "OfficialPrice", "Order",
    "Quote", "Report", "Result", "SessionChange", "Simulation", "Snapshot", "Status", "Strategy",
    "Study", "Table", "Timer", "Trade",
]  # fmt: skip
