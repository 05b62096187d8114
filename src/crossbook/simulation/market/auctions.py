"""Those who trade in auctions: investors who come for them, and traders who offset an imbalance."""

from math import isqrt
from typing import Final, final
from zlib import crc32

from crossbook.engine.copying import Copyable
from crossbook.engine.events.public import AuctionInfo
from crossbook.engine.phases import COLLECTING_ORDERS, Phase
from crossbook.engine.prices import BASIS_POINTS, clamp, portion
from crossbook.engine.terms import Auction, Imbalance, TimeInForce
from crossbook.engine.times import MINUTE, NEVER, SECOND
from crossbook.simulation.market.chance import Chance
from crossbook.simulation.market.desk import Desk
from crossbook.simulation.market.investors import impact
from crossbook.simulation.market.profile import Profile, level_gap
from crossbook.simulation.market.value import FINE, LASTING_PERCENT, Value
from crossbook.simulation.orders import BUY, SCHEDULED_TIFS, SELL, SIGNS, OwnOrder

INVESTOR: Final = "SIMA"
OFFSETTER: Final = "SIMO"

# What each side brings, in thousandths of a day's continuous volume
_CLOSING_SHARE: Final = 158
_SHARES: Final = {Auction.CLOSING: _CLOSING_SHARE, Auction.OPENING_PROCESS: 6, Auction.IPO: 150}
_OTHER_SHARE: Final = 25

_GATHERING_NS: Final = 30 * MINUTE
_LAST_CALL_NS: Final = 2 * SECOND  # at least, before the lock-in or the lock-out
_QUIET_NS: Final = 20 * SECOND  # before a reopening, so that a late order makes no price jump
_SCATTER_BPS: Final = 100  # of the investors' limits
_REOPENING_SCATTER_BPS: Final = 35
_TILT_PERCENT: Final = (25, 50)
_CONCESSION_BPS: Final = 100  # how far through the price an offsetting order reaches
_FURTHEST_BPS: Final = 300
_LEAN_BPS: Final = 80  # for an imbalance of a day's volume; it goes by the square root
_MOST_IMPACT_BPS: Final = 1_500  # of members' orders; they meet no shares beyond those
_RUNGS: Final = 4
_LEAST_RUNG_BPS: Final = 10
_BACKSTOP_BPS: Final = (0, 10, 30)
_ONE_SIDED_FACTOR: Final = 4

_SIGNS: Final = {Imbalance.BUY: BUY, Imbalance.SELL: SELL, Imbalance.NONE: 0}


@final
class Schedule(Copyable):
    """When an auction takes orders. With no lock-in, it takes no market order from them either."""

    def __init__(self, desk: Desk, auction: Auction, match_at: int) -> None:
        rules = desk.rules
        # Each symbol has its own last call, or thousands would make it in the same instant.
        last_call_ns = _LAST_CALL_NS + crc32(desk.symbol.encode()) % 1_000 * _LAST_CALL_NS // 100
        self.auction = auction
        self.match_at = match_at
        self.is_reopening = auction not in SCHEDULED_TIFS
        # A reopening auction queues an IOC order, and cancels what is left of it.
        self.tif = SCHEDULED_TIFS.get(auction, TimeInForce.IOC)
        if self.is_reopening:
            self.lock_in_at, self.lock_out_at = 0, NEVER
            self.gathered_at = self.last_call_at = match_at - _QUIET_NS
        elif auction is Auction.OPENING_PROCESS:
            self.lock_in_at = self.lock_out_at = match_at
            self.gathered_at = self.last_call_at = match_at - last_call_ns
        else:
            closing = auction is Auction.CLOSING
            lock_in_ns = rules.closing_lock_in_ns if closing else rules.opening_lock_in_ns
            self.lock_in_at = match_at - lock_in_ns
            self.lock_out_at = match_at - rules.lock_out_ns
            self.gathered_at = self.lock_in_at - last_call_ns
            self.last_call_at = self.lock_out_at - last_call_ns


def open_auction(desk: Desk) -> Schedule | None:
    """The symbol's next auction, if it is taking orders."""
    state = desk.state
    if state.auction is None or not state.match_at:
        return None
    schedule = Schedule(desk, state.auction, state.match_at)
    if schedule.is_reopening:
        return schedule if state.phase in COLLECTING_ORDERS else None
    wanted = Phase.REGULAR if state.auction is Auction.CLOSING else Phase.PRE_MARKET
    return schedule if state.phase is wanted else None


@final
class AuctionTraders(Copyable):
    def __init__(self, desk: Desk, value: Value, profile: Profile, chance: Chance) -> None:
        self._desk = desk
        self._value = value
        self._profile = profile
        self._chance = chance
        self._schedule: Schedule | None = None
        self._information: AuctionInfo | None = None
        self._arrivals_left: dict[str, int] = {}  # by auction
        self._tilt = chance.sign() * chance.between(
            *_TILT_PERCENT
        )  # percent more to buy than to sell
        self._one_sided = 0  # the sign of a one-sided close
        self._piling_up = 0  # its shares that have yet to be entered
        self._arrival_at = self._offset_at = NEVER

    @property
    def next_at(self) -> int:
        return min(self._arrival_at, self._offset_at)

    def note_information(self, information: AuctionInfo) -> bool:
        """True if it tells of an auction, or of a time, that the traders did not know of."""
        before, self._information = self._information, information
        schedule = self._schedule
        if schedule is None or information.scheduled not in (0, schedule.match_at):
            return True
        if self._offset_at == NEVER and information.at < schedule.last_call_at:
            percent = (
                self._chance.between(5, 25) if before is None else self._chance.between(70, 130)
            )
            pause = self._pause(schedule) * percent // 100
            self._offset_at = min(information.at + pause, schedule.last_call_at)
        return False

    def note_refusal(self, order: OwnOrder) -> None:
        """Nothing else tells them that a contingency has called the auction off."""
        if order.member == INVESTOR and self._schedule is not None:
            self._arrivals_left[self._schedule.auction] = self._piling_up = 0

    def follow_schedule(self, now: int) -> None:
        """Call it whenever the desk has been refreshed."""
        old, new = self._schedule, open_auction(self._desk)
        if old and new and (old.auction, old.match_at) == (new.auction, new.match_at):
            return
        self._schedule = new
        self._arrival_at = self._offset_at = NEVER
        if old is not None and (new is None or new.auction is not old.auction):
            self._information = None
            self._tilt = self._chance.sign() * self._chance.within(_TILT_PERCENT)
            if old.is_reopening:  # there may be another today
                self._arrivals_left.pop(old.auction, None)
        if new is not None:
            first = new.auction not in self._arrivals_left
            self._arrivals_left.setdefault(new.auction, self._profile.auction_orders)
            self._plan_arrival(new, now, at_once=first and new.is_reopening)

    def pile_up(self, sign: int, shares: int, now: int) -> None:
        usual = self._daily_shares * _CLOSING_SHARE // 1_000
        self._one_sided = sign
        self._piling_up += sign * (shares or 3 * usual)
        if self._schedule is not None:
            self._plan_arrival(self._schedule, now, at_once=False)

    def think_again(self, now: int) -> None:
        """The news has changed while a reopening auction takes orders."""
        schedule, orders = self._schedule, self._desk.orders
        if schedule is not None and schedule.is_reopening:
            for order in list(orders.open.values()):
                if order.tif is schedule.tif:
                    orders.cancel(order)
            self._arrivals_left[schedule.auction] = self._profile.auction_orders
            self._plan_arrival(schedule, now, at_once=True)

    def act(self, now: int) -> None:
        schedule = self._schedule
        if schedule is None or now >= schedule.lock_out_at:
            self._arrival_at = self._offset_at = NEVER
        elif now >= self._arrival_at:
            self._arrive(schedule, now)
            self._plan_arrival(schedule, now, at_once=False)
        elif now >= self._offset_at:
            self._offset_at = NEVER  # until the next Auction Information, which will count this
            if self._information is not None:
                self._offset(schedule, self._information, now)

    def save(self) -> list[object]:
        return [dict(self._arrivals_left), self._tilt, self._one_sided, self._piling_up]

    def restore(self, arrivals_left: dict[str, int], tilt: int, sign: int, piling_up: int) -> None:
        self._arrivals_left, self._tilt = dict(arrivals_left), tilt
        self._one_sided, self._piling_up = sign, piling_up

    @property
    def _daily_shares(self) -> int:
        return self._profile.daily_lots * self._desk.lot

    # Investors

    def _plan_arrival(self, schedule: Schedule, now: int, at_once: bool) -> None:
        left = self._arrivals_left[schedule.auction]
        if at_once or (self._piling_up and schedule.auction is Auction.CLOSING):
            self._arrival_at = now
        elif left:
            start = max(now, schedule.gathered_at - _GATHERING_NS)
            share = max(0, schedule.gathered_at - start) // left
            self._arrival_at = start + share * self._chance.between(50, 100) // 100
        else:
            self._arrival_at = NEVER

    def _arrive(self, schedule: Schedule, now: int) -> None:
        """A buyer and a seller. The first two always cross, so that the auction has a match."""
        if self._piling_up and schedule.auction is Auction.CLOSING:
            sign = BUY if self._piling_up > 0 else SELL
            shares = min(abs(self._piling_up), self._desk.rules.max_order_shares)
            self._piling_up -= sign * shares
            self._enter_at_any_price(schedule, sign, shares, now)
            return
        chance, count = self._chance, self._profile.auction_orders
        first = self._arrivals_left[schedule.auction] == count
        self._arrivals_left[schedule.auction] -= 1
        usual = self._daily_shares * _SHARES.get(schedule.auction, _OTHER_SHARE) // 1_000 // count
        size = usual * chance.between(30, 170) // 100
        has_limits = schedule.is_reopening or not (
            first or schedule.auction is Auction.OPENING_PROCESS or chance.percent(70)
        )
        scatter = _REOPENING_SCATTER_BPS if schedule.is_reopening else _SCATTER_BPS
        for sign in SIGNS:
            shares = 1 + size * (200 + sign * self._tilt + chance.between(-20, 20)) // 200
            if has_limits:
                eagerness = scatter if first else chance.normal(scatter) + scatter // 4
                self._enter(INVESTOR, schedule, sign, shares, eagerness)
            else:
                self._enter_at_any_price(schedule, sign, shares, now)

    def _enter_at_any_price(self, schedule: Schedule, sign: int, shares: int, now: int) -> None:
        if now < schedule.lock_in_at:
            self._desk.enter(INVESTOR, sign, 0, shares, schedule.tif)
        else:  # Rule 11.350(a)(22): it is too late for a market order
            self._enter(INVESTOR, schedule, sign, shares, _FURTHEST_BPS)

    def _enter(self, member: str, schedule: Schedule, sign: int, shares: int, bps: int) -> None:
        """Its limit is `bps` through the price, and a level more to outweigh rounding."""
        centre = self._centre(schedule)
        through = portion(centre, bps) + (level_gap(centre) if bps > 0 else 0)
        self._desk.enter(member, sign, sign * centre + through, shares, schedule.tif)

    def _centre(self, schedule: Schedule) -> int:
        """The value, but in an open or a close no further than the collar lets an order go."""
        centre, information = self._value.centre, self._information
        if information is None or schedule.is_reopening or not information.upper_collar:
            return centre
        margin = portion(centre, _FURTHEST_BPS) + 2 * level_gap(centre)
        return max(
            information.lower_collar + margin, min(centre, information.upper_collar - margin)
        )

    # Offsetting

    def _pause(self, schedule: Schedule) -> int:
        """A busier symbol has more rounds of offsetting."""
        period = 5 * MINUTE if schedule.is_reopening else schedule.match_at - schedule.lock_in_at
        return max(SECOND, period // max(6, self._profile.auction_orders))

    def _offset(self, schedule: Schedule, information: AuctionInfo, now: int) -> None:
        """Meet a share of the imbalance, so that little is left by the last call."""
        heavy, shares = _SIGNS[information.imbalance_side], information.imbalance_shares
        centre, reference = self._centre(schedule), information.reference_price
        is_last_call = now >= schedule.last_call_at
        lean_bps, unmet = self._lean(schedule, heavy * shares, reference or centre, is_last_call)
        if not heavy or (reference and heavy * (centre - reference) > portion(centre, 100)):
            return  # at the price that it is published for, they would lose by meeting it
        shares -= max(0, heavy * unmet)
        if shares <= 0:
            return
        one_sided = heavy == self._one_sided and schedule.auction is Auction.CLOSING
        reluctance = _ONE_SIDED_FACTOR if one_sided else 1
        if is_last_call:
            for bps in _BACKSTOP_BPS:
                self._enter(OFFSETTER, schedule, -heavy, 1 + shares // 2, -bps * reluctance)
            return
        if heavy * (information.indicative_price - centre) > portion(centre, _FURTHEST_BPS):
            for rung in range(1, _RUNGS + 1):  # the price is far out, and they will trade there
                bps = min(
                    (rung + reluctance // 2) * max(lean_bps, _LEAST_RUNG_BPS),
                    _FURTHEST_BPS * rung // (_RUNGS + 1),
                )
                self._enter(OFFSETTER, schedule, -heavy, 1 + shares // _RUNGS, -bps)
        rounds_left = (schedule.last_call_at - now) // self._pause(schedule)
        shares = shares * self._chance.between(100, 200) // (100 * rounds_left + 200)
        if shares >= reluctance:
            self._enter(OFFSETTER, schedule, -heavy, shares // reluctance, _CONCESSION_BPS)

    def _lean(
        self, schedule: Schedule, imbalance: int, price: int, all_the_way: bool
    ) -> tuple[int, int]:
        """Move the price by what the imbalance would be if they had not offset any of it.

        Members' part of it also has the lasting impact that it would have in continuous trading.
        Otherwise a member could buy, and sell it all in the close at the price that it had made.
        Returns the move in basis points, and the members' shares that are too many to meet.
        """
        members = imbalance
        for order in self._desk.orders.open.values():
            if order.tif is schedule.tif and (not order.rank or order.rank >= order.sign * price):
                members -= order.sign * order.leaves
                imbalance -= order.sign * order.leaves if order.member == OFFSETTER else 0
        bps = min(isqrt(abs(imbalance) * _LEAN_BPS**2 // self._daily_shares), _FURTHEST_BPS)
        fair = max(1, self._value.fair // FINE)
        lasting = impact(self._desk, members, fair) * LASTING_PERCENT // 100
        wanted_bps = lasting * BASIS_POINTS // self._value.fair
        members_bps = clamp(wanted_bps, -_MOST_IMPACT_BPS, _MOST_IMPACT_BPS)
        unmet = members - members * members_bps // wanted_bps if wanted_bps else 0
        self._value.lean_towards((bps if imbalance > 0 else -bps) + members_bps, all_the_way)
        return bps, unmet
