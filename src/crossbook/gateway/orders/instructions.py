"""The fields of an order that no replace may change, as FIX and as the engine name them.

Orders repeat a few combinations, so each is decoded, checked and rendered once.
"""

import re
from hashlib import sha256
from typing import Final, final

from librt.strings import StringWriter

from crossbook.engine.commands.orders import retail_role
from crossbook.engine.reasons import Reason
from crossbook.engine.revisions import corrections
from crossbook.engine.terms import MinQtyMode, Peg, Retail, Side, TimeInForce
from crossbook.gateway.codec import tags
from crossbook.gateway.codec.fields import FIX42_EXEC_INSTS, FIX42_TIMES_IN_FORCE
from crossbook.gateway.codec.message import SOH, Message
from crossbook.gateway.orders.rejects import BY_REASON, OrderReject, invalid, unsupported
from crossbook.gateway.orders.symbols import SYMBOL, readings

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
PEGS: Final = {
    "M": Peg.MIDPOINT,
    "R": Peg.PRIMARY,
    "d": Peg.DISCRETIONARY,
    "o": Peg.OFFSET,
    "P": Peg.MARKET,
    "z": Peg.CORPORATE,
}
RETAIL_ROLES: Final = {"R": Retail.ORDER, "T": Retail.PROVIDER}
MIN_QTY_MODES: Final = {
    "C": MinQtyMode.COMPOSITE,
    "M": MinQtyMode.CANCEL_REMAINING,
    "A": MinQtyMode.AON_REMAINING,
}

# OrdType(40)
MARKET: Final = "1"
LIMIT: Final = "2"
PEGGED: Final = "P"
_ON_CLOSE_TYPES: Final = {"5": MARKET, "B": LIMIT}  # stock FIX 4.2's market and limit on close
_AS_ON_CLOSE: Final = {plain: on_close for on_close, plain in _ON_CLOSE_TYPES.items()}
# TimeInForce(59)
_DAY: Final = "0"
_ON_CLOSE: Final = "7"
# ExecInst(18)
IEX_ONLY: Final = "i"
D_LIMIT: Final = "j"
_LATER_PEGS: Final = frozenset("oPz")
_ROUTABLE: Final = frozenset("urst")
_SWEEPS: Final = frozenset("fy")
# Rule80A(47)
_AGENCY: Final = "A"
_PRINCIPAL: Final = "P"

_INST_NAMES: Final = {code: f"{peg} peg" for code, peg in PEGS.items()} | {
    "f": "ISO",
    "u": "routable",
    D_LIMIT: "D-Limit",
}
_OTHER_INSTRUCTIONS: Final = {"Q": "Market Maker Peg orders"}
_OTHER_TYPES: Final = {
    "3": "stop orders",
    "4": "stop limit orders",
}

_KEY_TAGS: Final = [
    tags.EXEC_INST, tags.ORD_TYPE, tags.RULE_80A, tags.SIDE, tags.SYMBOL, tags.TIME_IN_FORCE,
    tags.SYMBOL_SFX, tags.LOCATE_REQD, tags.ANTI_INTERNALIZATION_GROUP_ID, tags.MIN_QTY_INSTRUCTION,
]  # fmt: skip
_AGID: Final = re.compile(r"[!-~]{0,3}")
_LONGEST_MPID: Final = 64
_REMEMBERED: Final = 100_000


def _firm_in(route: str) -> str:
    """The OnBehalfOfCompID(115) that a return route leads back to, or ""."""
    start = f"{tags.DELIVER_TO_COMP_ID}="
    return route[len(start) : route.find(SOH)] if route.startswith(start) else ""


def _as_mpid(firm: str) -> str:
    """An export must be able to name every member, so a digest stands for an unfit name."""
    if len(firm) <= _LONGEST_MPID and firm.isprintable():
        return firm
    return sha256(firm.encode()).hexdigest()


def key_of(message: Message, fix42: bool) -> str:
    """All that `Instructions` is made from. It is journalled with the order.

    Stored days fix the number of its parts, so ExtendedExecInst shares the first one.
    """
    key = StringWriter()
    key.write("fix42" if fix42 else "iex")
    if message.has(tags.EXTENDED_EXEC_INST):
        key.write(" ")
        message.copy_to(key, tags.EXTENDED_EXEC_INST)
    for tag in _KEY_TAGS:
        key.append(ord("\x01"))
        message.copy_to(key, tag)
    key.append(ord("\x01"))
    key.write(message.return_route())
    return key.getvalue()


@final
class Instructions:
    def __init__(self, key: str, revision: int) -> None:
        parts = key.split(SOH, 11)
        dialect, _, extended = parts[0].partition(" ")
        inst, sent_type, capacity, side, root, sent_tif, suffix = parts[1:8]
        locate, agid, mode, route = parts[8:]
        inst, capacity, sent_tif = inst or IEX_ONLY, capacity or _AGENCY, sent_tif or _DAY
        type, tif = sent_type, sent_tif
        if dialect == "fix42" and type in _ON_CLOSE_TYPES and tif in (_DAY, _ON_CLOSE):
            type, tif, sent_tif = _ON_CLOSE_TYPES[type], _ON_CLOSE, ""
        self.key = key
        self.from_fix42 = dialect == "fix42"
        self.route = route
        named = _firm_in(route)
        self.through_bureau = named != ""
        # The firm behind the order, as it was sent and for the engine. "" is the session's own.
        self.firm = "" if corrections.ON_BEHALF_OF.is_missing_from(revision) else named
        self.mpid = _as_mpid(self.firm)
        self.echoes_all = not corrections.ORDER_ECHOES.is_missing_from(revision)
        self.type = type
        self.inst = inst
        self.tif_code = tif
        self.capacity = capacity
        self.symbol, self.dotted_symbol = readings(root, suffix)
        self.side = SIDES.get(side, Side.BUY)
        self.side_code = side
        self.tif = TIMES_IN_FORCE.get(tif, TimeInForce.DAY)
        self.peg = PEGS.get(inst)
        self.routable = inst in _ROUTABLE
        self.iso = inst in _SWEEPS
        self.d_limit = inst == D_LIMIT
        self.follows_the_quote = self.d_limit or self.peg is not None
        self.extended = extended
        self.asks_for_retail = RETAIL_ROLES.get(extended) is Retail.ORDER
        # The engine knows every condition of a Retail order but its capacity.
        as_principal = self.asks_for_retail and capacity == _PRINCIPAL
        self.retail = None if as_principal else RETAIL_ROLES.get(extended)
        self.retail_role = retail_role(self.retail, self.peg, self.tif)
        self.min_qty_mode = MIN_QTY_MODES.get(mode)
        self.agid = "" if agid == "--" or agid == "---" else agid
        self.reject = self._check_kind() or self._check_rest(locate)

        # The fields as reports repeat them: those that name the instrument, and all in each dialect
        self.instrument = f"{tags.SIDE}={side}{SOH}{tags.SYMBOL}={root}{SOH}"
        if suffix:
            self.instrument += f"{tags.SYMBOL_SFX}={suffix}{SOH}"
        shared = f"{self.instrument}{tags.RULE_80A}={capacity}{SOH}"
        iex_fields = (
            f"{shared}"
            f"{tags.EXEC_INST}={inst}{SOH}"
            f"{tags.ORD_TYPE}={type}{SOH}"
            f"{tags.TIME_IN_FORCE}={tif}{SOH}"
        )
        if extended:
            iex_fields += f"{tags.EXTENDED_EXEC_INST}={extended}{SOH}"
        if tif == _ON_CLOSE and self.echoes_all and not self.from_fix42:
            # For a drop copy. Stock FIX 4.2 has no such TimeInForce, and says it in OrdType.
            sent_type = _AS_ON_CLOSE.get(type, type)
        fix42_fields = f"{shared}{tags.ORD_TYPE}={sent_type}{SOH}"
        if inst in FIX42_EXEC_INSTS:
            fix42_fields += f"{tags.EXEC_INST}={inst}{SOH}"
        if sent_tif in FIX42_TIMES_IN_FORCE:
            fix42_fields += f"{tags.TIME_IN_FORCE}={sent_tif}{SOH}"
        self.iex_fields = iex_fields.encode("latin-1")
        self.fix42_fields = fix42_fields.encode("latin-1")

    def _check_kind(self) -> OrderReject | None:
        type, inst, tif = self.type, self.inst, self.tif_code
        if type in _ON_CLOSE_TYPES:
            if self.from_fix42:
                return invalid(f"OrdType(40) {type} cannot have TimeInForce(59) {tif}")
            return unsupported(f"OrdType(40) {type}; an on-close order has TimeInForce(59) 7")
        if type != MARKET and type != LIMIT and type != PEGGED:
            return unsupported(f"{_OTHER_TYPES.get(type, 'orders')} with OrdType(40) {type}")
        if len(inst) != 1:
            named = [f"{code} ({name})" for code, name in _INST_NAMES.items() if code in inst]
            clash = f", not {' with '.join(named)}" if len(named) > 1 else ""
            return invalid(f"ExecInst(18) must have exactly one value{clash}")
        if not (inst == IEX_ONLY or self.follows_the_quote or self.routable or self.iso):
            return unsupported(
                f"{_OTHER_INSTRUCTIONS.get(inst, 'orders')} with ExecInst(18) {inst}"
            )
        if self.d_limit and type != LIMIT:
            return BY_REASON[Reason.D_LIMIT_WITHOUT_LIMIT]
        if inst in _LATER_PEGS and type != PEGGED:
            return invalid(f"A peg with ExecInst(18) {inst} needs OrdType(40) P")
        if type == PEGGED and self.routable:
            return invalid(f"A peg, OrdType(40) P, cannot have ExecInst(18) {inst} (routable)")
        if (type == PEGGED) != (self.peg is not None):
            return invalid(
                "A peg needs both OrdType(40) P and ExecInst(18) M, R or d (or o, P or z)"
            )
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
        if self.extended and self.extended not in RETAIL_ROLES:
            return unsupported(f"ExtendedExecInst(9416) {self.extended}; its values are R and T")
        if SYMBOL.fullmatch(self.symbol) is None:
            return BY_REASON[Reason.UNKNOWN_SYMBOL]
        if _AGID.fullmatch(self.agid) is None:
            return BY_REASON[Reason.INVALID_AGID]
        return None

    def changed_by(self, new: "Instructions", replace: Message) -> int:
        """The first tag in which a replace differs, or 0. It may leave tags out."""
        differs = {
            tags.TIME_IN_FORCE: new.tif_code != self.tif_code,
            tags.ORD_TYPE: new.type != self.type
            or (new.tif_code == _ON_CLOSE and self.tif_code != _ON_CLOSE),
            tags.EXEC_INST: new.inst != self.inst and not (new.routable and self.routable),
            tags.RULE_80A: new.capacity != self.capacity,
            tags.ANTI_INTERNALIZATION_GROUP_ID: new.agid != self.agid,
            tags.MIN_QTY_INSTRUCTION: new.min_qty_mode is not self.min_qty_mode,
            tags.EXTENDED_EXEC_INST: new.extended != self.extended,
        }
        for tag, different in differs.items():
            if different and replace.has(tag):
                return tag
        return 0


@final
class InstructionsCache:
    def __init__(self, revision: int) -> None:
        self.revision = revision
        self.known: dict[str, Instructions] = {}

    def get(self, key: str) -> Instructions:
        instructions = self.known.get(key)
        if instructions is None:
            instructions = Instructions(key, self.revision)
            if len(self.known) >= _REMEMBERED:
                self.known.clear()
            if len(key) < 200:
                self.known[key] = instructions
        return instructions
