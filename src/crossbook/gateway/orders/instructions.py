"""The fields of an order that no replace may change, in FIX's terms and in the engine's.

Orders repeat a few combinations, so each is decoded, checked and rendered once.
"""

import re
from typing import Final, final

from crossbook.engine.reasons import Reason
from crossbook.engine.terms import MinQtyMode, Peg, Side, TimeInForce
from crossbook.gateway.codec.fields import FIX42_EXEC_INSTS, FIX42_TIMES_IN_FORCE
from crossbook.gateway.codec.message import SOH, Message
from crossbook.gateway.orders.rejects import BY_REASON, OrderReject, invalid, unsupported

SIDES: Final = {"1": Side.BUY, "2": Side.SELL, "5": Side.SELL_SHORT, "6": Side.SELL_SHORT_EXEMPT}
TIMES_IN_FORCE: Final = {
    "0": TimeInForce.DAY,
    "2": TimeInForce.ON_OPEN,
    "3": TimeInForce.IOC,
    "4": TimeInForce.FOK,
    "5": TimeInForce.GTX,
    "6": TimeInForce.GTT,
    "7": TimeInForce.ON_CLOSE,
    "M": TimeInForce.SYS,
}
PEGS: Final = {"M": Peg.MIDPOINT, "R": Peg.PRIMARY, "d": Peg.DISCRETIONARY}
MIN_QTY_MODES: Final = {
    "C": MinQtyMode.COMPOSITE,
    "M": MinQtyMode.CANCEL_REMAINING,
    "A": MinQtyMode.AON_REMAINING,
}
_ROUTABLE: Final = frozenset("urst")
_SWEEPS: Final = frozenset("fy")
_ON_CLOSE_TYPES: Final = {"5": "1", "B": "2"}

_OTHER_INSTRUCTIONS: Final = {
    "j": "Discretionary Limit orders",
    "o": "Offset Peg orders",
    "P": "Market Peg orders",
    "Q": "Market Maker Peg orders",
    "z": "Corporate Discretionary Peg orders",
}
_OTHER_TYPES: Final = {
    "3": "stop orders",
    "4": "stop limit orders",
}

# From CMS suffixes to Nasdaq's, which the symbol list and the feeds use.
_SUFFIXES: Final = {
    "PR": "-", "WS": "+", "U": "=", "RT": "^", "WI": "#", "WD": "$", "CL": "*", "CV": "%",
    "TEST": "~",
}  # fmt: skip
_SYMBOL: Final = re.compile(r"[!-`{-~]{1,8}")
_AGID: Final = re.compile(r"[!-~]{0,3}")
_REMEMBERED: Final = 100_000


def symbol_of(root: str, suffix: str) -> str:
    """XYZ.A, whether it is written so, as "XYZ A", or as XYZ with the suffix A."""
    if not suffix:
        root, _, suffix = root.partition(" ")
    if not suffix or suffix in _SUFFIXES:
        return root + _SUFFIXES.get(suffix, "")
    if suffix[:-1] == "PR" or suffix[:-1] == "WS":
        return root + _SUFFIXES[suffix[:-1]] + suffix[-1]
    return f"{root}.{suffix}"


def key_of(m: Message, fix42: bool) -> str:
    """All that `Instructions` is made from. It is journalled with the order."""
    return SOH.join([
        "fix42" if fix42 else "iex", m.get(18), m.get(40), m.get(47), m.get(54), m.get(55),
        m.get(59), m.get(65), m.get(114), m.get(7928), m.get(9500), m.return_route(),
    ])  # fmt: skip


@final
class Instructions:
    def __init__(self, key: str) -> None:
        parts = key.split(SOH, 11)
        dialect, inst, sent_type, capacity, side, root, sent_tif, suffix = parts[:8]
        locate, agid, mode, route = parts[8:]
        inst, capacity, sent_tif = inst or "i", capacity or "A", sent_tif or "0"
        type, tif = sent_type, sent_tif
        if dialect == "fix42" and type in _ON_CLOSE_TYPES and (tif == "0" or tif == "7"):
            type, tif, sent_tif = _ON_CLOSE_TYPES[type], "7", ""
        self.key = key
        self.route = route
        self.type = type
        self.inst = inst
        self.tif_code = tif
        self.capacity = capacity
        self.symbol = symbol_of(root, suffix)
        self.side = SIDES.get(side, Side.BUY)
        self.side_code = side
        self.tif = TIMES_IN_FORCE.get(tif, TimeInForce.DAY)
        self.peg = PEGS.get(inst)
        self.routable = inst in _ROUTABLE
        self.iso = inst in _SWEEPS
        self.min_qty_mode = MIN_QTY_MODES.get(mode)
        self.agid = "" if agid == "--" or agid == "---" else agid
        self.refusal = self._check_kind(dialect) or self._check_rest(locate)

        self.instrument = f"54={side}\x0155={root}\x01" + (f"65={suffix}\x01" if suffix else "")
        shared = f"{self.instrument}47={capacity}\x01"
        self.iex = f"{shared}18={inst}\x0140={type}\x0159={tif}\x01"
        self.fix42 = (
            f"{shared}40={sent_type}\x01"
            + (f"18={inst}\x01" if inst in FIX42_EXEC_INSTS else "")
            + (f"59={sent_tif}\x01" if sent_tif in FIX42_TIMES_IN_FORCE else "")
        )

    def _check_kind(self, dialect: str) -> OrderReject | None:
        type, inst, tif = self.type, self.inst, self.tif_code
        if type in _ON_CLOSE_TYPES:
            if dialect == "fix42":
                return invalid(f"OrdType(40) {type} cannot have TimeInForce(59) {tif}")
            return unsupported(f"OrdType(40) {type}; an on-close order has TimeInForce(59) 7")
        if type != "1" and type != "2" and type != "P":
            return unsupported(f"{_OTHER_TYPES.get(type, 'orders')} with OrdType(40) {type}")
        if len(inst) != 1:
            return invalid("ExecInst(18) must have exactly one value")
        if inst != "i" and self.peg is None and not self.routable and not self.iso:
            return unsupported(
                f"{_OTHER_INSTRUCTIONS.get(inst, 'orders')} with ExecInst(18) {inst}"
            )
        if (type == "P") != (self.peg is not None):
            return invalid("A peg needs both OrdType(40) P and ExecInst(18) M, R or d")
        if tif not in TIMES_IN_FORCE:
            return unsupported(f"good-till-cancel (GTC) orders with TimeInForce(59) {tif}")
        return None

    def _check_rest(self, locate: str) -> OrderReject | None:
        if self.side_code not in SIDES:
            return unsupported(f"Side(54) {self.side_code}")
        if self.side is not Side.BUY and self.side is not Side.SELL and locate != "N":
            return invalid("A short sale in Side(54) needs LocateReqd(114) N")
        if self.capacity not in "APR":
            return unsupported(f"Rule80A(47) {self.capacity}; the capacities are A, P and R")
        if _SYMBOL.fullmatch(self.symbol) is None:
            return BY_REASON[Reason.UNKNOWN_SYMBOL]
        if _AGID.fullmatch(self.agid) is None:
            return BY_REASON[Reason.INVALID_AGID]
        return None

    def changed_by(self, new: "Instructions", replace: Message) -> int:
        """The tag with which a replace tries to change these terms, or 0. It may leave tags out."""
        differs = {
            59: new.tif_code != self.tif_code,
            40: new.type != self.type or (new.tif_code == "7" and self.tif_code != "7"),
            18: new.inst != self.inst and not (new.routable and self.routable),
            47: new.capacity != self.capacity,
            7928: new.agid != self.agid,
            9500: new.min_qty_mode is not self.min_qty_mode,
        }
        for tag, different in differs.items():
            if different and replace.has(tag):
                return tag
        return 0


@final
class InstructionsCache:
    def __init__(self) -> None:
        self.known: dict[str, Instructions] = {}

    def get(self, key: str) -> Instructions:
        terms = self.known.get(key)
        if terms is None:
            terms = Instructions(key)
            if len(self.known) >= _REMEMBERED:
                self.known.clear()
            if len(key) < 200:
                self.known[key] = terms
        return terms
