"""Every time, percentage and threshold of the rulebook.

A name's ending gives its unit: `_at` a time of day and `_ns` a duration, both in nanoseconds;
`_price` is in $0.0001; `_bps` in hundredths of a percent.
"""

from dataclasses import dataclass
from typing import Final

from crossbook.engine.guards import guard_constructor
from crossbook.engine.prices import CENT, DOLLAR
from crossbook.engine.terms import AwayVenue, ScheduledTime, Widening
from crossbook.engine.times import HOUR, MICROSECOND, MILLISECOND, MINUTE, SECOND, Day

# No setting or listing goes beyond these, so that sums and percentages fit in 64 bits.
HIGHEST_PRICE: Final = 1_000_000_000 * DOLLAR
MOST_SHARES: Final = 100_000_000_000

LATEST_REVISION: Final = 3
UNLIMITED: Final = 1_000_000_000_000


@dataclass(frozen=True)
class Rules:
    # Sessions
    pre_market_at: int = 8 * HOUR
    open_at: int = 9 * HOUR + 30 * MINUTE
    close_at: int = 16 * HOUR
    early_close_at: int = 13 * HOUR
    end_at: int = 17 * HOUR

    # Order limits
    max_order_shares: int = 10_000_000
    max_trades_at_once: int = 200_000  # a reserve order may show one share at a time
    max_order_price: int = 1_000_000 * DOLLAR - CENT

    # Opening and Closing Auctions: Rule 11.350(a)(22), (23), (27) and (d)(1)(C)
    opening_lock_in_ns: int = 2 * MINUTE
    closing_lock_in_ns: int = 10 * MINUTE
    lock_out_ns: int = 10 * SECOND
    error_correction_ns: int = 5 * MINUTE
    auction_collar_bps: int = 1_000
    auction_collar_minimum_price: int = 50 * CENT

    # The price tiers of the Maximum Percentage, Rule 11.350(a)(26), and of the Order Collar
    low_tier_price: int = 25 * DOLLAR
    middle_tier_price: int = 50 * DOLLAR
    maximum_percentage_low_bps: int = 500
    maximum_percentage_middle_bps: int = 250
    maximum_percentage_high_bps: int = 150
    order_collar_low_bps: int = 1_000
    order_collar_middle_bps: int = 500
    order_collar_high_bps: int = 300
    order_collar_extended_hours_factor: int = 2

    # The Cross Price Constraint in a crossed market: Rule 11.231(c)(1)(iii)
    crossed_market_bps: int = 50
    crossed_market_minimum_price: int = 5 * CENT

    # Halt, IPO and Volatility Auctions: Rules 11.350(e), (f) and 11.280(h)(8)
    halt_acceptance_ns: int = 5 * MINUTE
    halt_extension_ns: int = MINUTE
    price_jump_bps: int = 500
    price_jump_minimum_price: int = 50 * CENT
    price_jump_messages: int = 15
    ipo_acceptance_at: int = 8 * HOUR
    ipo_match_at: int = 10 * HOUR + 15 * MINUTE
    ipo_display_only_ns: int = 30 * MINUTE
    ipo_extension_ns: int = 5 * MINUTE
    ipo_maximum_band_price: int = 50 * CENT
    volatility_period_ns: int = 5 * MINUTE
    volatility_collar_bps: int = 500
    volatility_low_price: int = 3 * DOLLAR
    volatility_low_step_price: int = 15 * CENT
    volatility_widening: Widening = Widening.COLLAR

    # Secondary Closing Auction Contingency Procedures: Rule 11.350(d)(4)(B)
    backup_exchange_notice_ns: int = HOUR
    vwap_window_ns: int = 5 * MINUTE
    secondary_close_delay_ns: int = 15 * MINUTE

    # Limit Up-Limit Down: Rule 11.280(e)
    band_high_price: int = 3 * DOLLAR
    band_low_price: int = 75 * CENT
    band_tier_1_bps: int = 500
    band_tier_2_bps: int = 1_000
    band_middle_bps: int = 2_000
    band_low_bps: int = 7_500
    band_low_maximum_price: int = 15 * CENT
    band_doubling_ns: int = 25 * MINUTE
    band_window_ns: int = 5 * MINUTE
    band_move_bps: int = 100
    band_hold_ns: int = 30 * SECOND
    limit_state_ns: int = 15 * SECOND

    # Market-wide circuit breakers, Rule 11.280(a), and the short sale test of Regulation SHO
    circuit_breaker_halt_ns: int = 15 * MINUTE
    circuit_breaker_cutoff_ns: int = 35 * MINUTE
    short_sale_trigger_bps: int = 1_000

    # New settings go at the end, so that the others keep their places as arguments.
    scheduled_time: ScheduledTime = ScheduledTime.NEXT_MARK

    # Which corrections to the rules apply: see `revisions.corrections`
    revision: int = LATEST_REVISION

    # These bound what one command or timer costs. A live venue's settings lower these.
    max_matches_at_once: int = UNLIMITED
    max_passes_at_once: int = UNLIMITED
    max_repricings_at_once: int = UNLIMITED
    max_sliding_orders: int = UNLIMITED
    max_price_levels: int = UNLIMITED
    max_peg_offsets: int = UNLIMITED

    # Quote instability, Rule 11.190(g). The coefficients C0 to C9 are in ten-thousandths. So are
    # the thresholds, which are for a spread of up to one, two and three cents, and for any wider.
    compute_instability: bool = False
    instability_coefficients: tuple[int, ...] = (
        -12_867, -7_030, 143, -2_170, 1_526, -4_771, 8_703, 1_830, 5_122, 4_645,
    )  # fmt: skip
    instability_thresholds: tuple[int, ...] = (3_900, 4_500, 5_100, 3_900)
    instability_venues: tuple[AwayVenue, ...] = (
        AwayVenue.XNYS, AwayVenue.ARCX, AwayVenue.XNGS, AwayVenue.XBOS,
        AwayVenue.BATS, AwayVenue.BATY, AwayVenue.EDGX, AwayVenue.EDGA,
    )  # fmt: skip
    instability_delta_venues: tuple[AwayVenue, ...] = (
        AwayVenue.XNGS, AwayVenue.EDGX, AwayVenue.BATS,
    )  # fmt: skip
    instability_window_ns: int = MILLISECOND
    instability_duration_ns: int = 2 * MILLISECOND
    instability_repeat_ns: int = 200 * MICROSECOND

    # The later order types
    max_offset_price: int = 100 * DOLLAR
    retail_improvement_price: int = CENT // 10
    replenishment_seed: int = 1

    # The access delay, Rule 11.510. The engine's times are those at the book, so whatever carries
    # a member's messages applies these.
    inbound_delay_ns: int = 0
    outbound_delay_ns: int = 0

    def close_on(self, day: Day) -> int:
        return self.early_close_at if day.early_close else self.close_at


guard_constructor(Rules)
