"""Commands that bring in what the away market says. Each returns why it is refused, or None."""

from crossbook.engine.book.order import BUY, SELL
from crossbook.engine.commands.operator import AwayQuote, AwaySale, SetBands, Unstable
from crossbook.engine.control.halts import resume_at_once
from crossbook.engine.prices import MARKET, PARKED, on_tick, signed
from crossbook.engine.reasons import Reason
from crossbook.engine.rules import MOST_SHARES
from crossbook.engine.symbol.away_quote import follow_price_change
from crossbook.engine.symbol.halt_state import Resumption
from crossbook.engine.symbol.luld import announce_bands
from crossbook.engine.symbol.prints import announce_short_sale_test, forget_sale, record_away_sale
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import QuoteSide, ShortSaleState
from crossbook.engine.times import DAY_MS, MILLISECOND


def away_quote(security: Security, quote: AwayQuote) -> Reason | None:
    reason = _check_quoted(security, quote.bid) or _check_quoted(security, quote.ask)
    reason = (
        reason or _check_size(quote.bid, quote.bid_size) or _check_size(quote.ask, quote.ask_size)
    )
    if reason is None:
        if security.away.set(quote.venue, quote.bid, quote.bid_size, quote.ask, quote.ask_size):
            follow_price_change(security, quote.venue)
        security.invalidate_limits()
        security.call_for_resweep()
    return reason


def away_sale(security: Security, report: AwaySale) -> Reason | None:
    if not _is_price(security, report.price) or report.qty <= 0:
        return Reason.INVALID_VALUE
    record_away_sale(security, report.price, report.qty, report.sale_id, report.closing)
    return None


def break_sale(security: Security, trade_id: int, sale_id: str) -> Reason | None:
    """Break a trade here by its `trade_id`, or an away one by its `sale_id`."""
    sale = security.sales.find(trade_id, sale_id)
    if sale is None:
        return Reason.UNKNOWN_TRADE
    forget_sale(security, sale)
    return None


def backup_close(security: Security, price: int) -> Reason | None:
    if not security.listed:
        return Reason.NOT_LISTED_HERE
    if not _is_price(security, price):
        return Reason.INVALID_VALUE
    security.backup_exchange.report_close(price)
    return None


def unstable(security: Security, signal: Unstable) -> Reason | None:
    """A determination of quote instability, Rule 11.190(g), given and not computed."""
    if not 0 <= signal.ms <= DAY_MS:
        return Reason.INVALID_VALUE
    reason = _check_quoted(security, signal.price)
    if reason is None:
        sign = BUY if signal.side is QuoteSide.BID else SELL
        price = signal.price or (security.nbbo.bid if sign == BUY else security.nbbo.ask)
        until = security.market.now + signal.ms * MILLISECOND
        security.limits(sign).declare_unstable(signed(price, sign) if price else MARKET, until)
        if security.d_limit_orders.best_limit(sign) != PARKED:
            security.invalidate_limits()
    return reason


def short_sale_test(security: Security, on: bool) -> None:
    state = ShortSaleState.TRIGGERED if on else ShortSaleState.LIFTED
    security.short_sale.declare(state)
    if state is not security.short_sale.state and (on or security.short_sale.in_effect):
        announce_short_sale_test(security, state)


def supply_bands(security: Security, bands: SetBands) -> Reason | None:
    """Rule 11.280(e)(8) and Rule 11.350(f)(2)(H): a symbol that waits for bands reopens on them."""
    reason = _check_quoted(security, bands.lower) or _check_quoted(security, bands.upper)
    if reason is not None or not 0 < bands.lower < bands.upper:
        return reason or Reason.INVALID_VALUE
    security.bands.supply(bands.lower, bands.upper)
    announce_bands(security)
    if security.halt_state.awaits_bands and not security.market.is_over:
        if security.halt_state.resumption is Resumption.HOLD_ON_BANDS:
            security.halt_state.stop_awaiting_bands()
            security.hold()
        else:
            resume_at_once(security)
    return None


def _is_price(security: Security, price: int) -> bool:
    return 0 < price <= security.market.rules.max_order_price


def _check_size(price: int, size: int) -> Reason | None:
    return None if not size or (price and 0 < size <= MOST_SHARES) else Reason.INVALID_QUOTE_SIZE


def _check_quoted(security: Security, price: int) -> Reason | None:
    """Orders come to rest at these prices, so they must be on the tick."""
    if price and not _is_price(security, price):
        return Reason.INVALID_VALUE
    return None if on_tick(price) else Reason.INVALID_TICK
