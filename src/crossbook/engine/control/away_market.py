"""Commands that bring in what the away market says. Each returns why it is refused, or None."""

from crossbook.engine.book.order import BUY, SELL
from crossbook.engine.commands.operator import AwayQuote, AwaySale, SetBands, Unstable
from crossbook.engine.control.halts import resume_at_once
from crossbook.engine.phases import Session
from crossbook.engine.prices import on_tick
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.halt_state import Resumption
from crossbook.engine.symbol.luld import announce_bands, review_bands
from crossbook.engine.symbol.prints import announce_short_sale_test, forget_sale, record_sale
from crossbook.engine.symbol.security import Security
from crossbook.engine.tape.sales import Sale
from crossbook.engine.terms import QuoteSide, ShortSaleState
from crossbook.engine.times import DAY_MS, MILLISECOND


def away_quote(security: Security, quote: AwayQuote) -> Reason | None:
    reason = _check_quoted(security, quote.bid) or _check_quoted(security, quote.ask)
    if reason is None:
        security.nbbo.set_away_quote(quote.bid, quote.ask)
        security.invalidate_limits()
    return reason


def away_sale(security: Security, report: AwaySale) -> Reason | None:
    market = security.market
    if not _is_price(security, report.price) or report.qty <= 0:
        return Reason.INVALID_VALUE
    round_lot = report.qty >= security.round_lot
    eligible = round_lot and market.session is Session.REGULAR
    sale = Sale(
        market.now,
        report.price,
        report.qty,
        round_lot,
        eligible,
        sale_id=report.sale_id,
        closing=report.closing,
    )
    record_sale(security, sale)
    review_bands(security)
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
    """Quote instability, Rule 11.190(g), is an input: the exchange does not compute it."""
    if not 0 <= signal.ms <= DAY_MS:
        return Reason.INVALID_VALUE
    limits = security.limits(BUY if signal.side is QuoteSide.BID else SELL)
    limits.declare_unstable(security.market.now + signal.ms * MILLISECOND)
    return None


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


def _check_quoted(security: Security, price: int) -> Reason | None:
    """Orders come to rest at these prices, so they must be on the tick."""
    if price and not _is_price(security, price):
        return Reason.INVALID_VALUE
    return None if on_tick(price) else Reason.INVALID_TICK
