"""Printing trades, and what a sale sets off: official prices, bands and the short sale test."""

from mypy_extensions import i64

from crossbook.engine.events.public import OfficialPrice, ShortSaleTest, Trade
from crossbook.engine.phases import Session
from crossbook.engine.prices import portion
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.luld import review_bands
from crossbook.engine.symbol.security import Security
from crossbook.engine.tape.sale_log import Sale
from crossbook.engine.terms import Auction, Official, ShortSaleState


def print_trade(
    security: Security, shares: i64, price: i64, cross: Auction | None, iso: bool, official: bool
) -> i64:
    """Returns the trade id. A print that sets an official price counts at any size or hour."""
    assert shares > 0 and price > 0, "a trade has shares and a price"
    market = security.market
    regular = official or security.session is Session.REGULAR
    round_lot = shares >= security.round_lot
    exempt = cross is not None or _is_exempt(security, price, iso)  # Rule 11.350(i), 11.231(f)
    trade_id = market.trades.next_id
    trade = Trade(
        market.now, security.symbol, trade_id, shares, price, cross, iso, regular, not round_lot,
        exempt,
    )  # fmt: skip
    market.trades.add(trade)
    market.events.append(trade)
    eligible = official or (regular and round_lot)
    record_sale(security, Sale(market.now, price, shares, round_lot, eligible, trade_id))
    if cross is None:  # after an auction the caller starts the bands afresh
        review_bands(security)
    return trade_id


def _is_exempt(security: Security, price: i64, iso: bool) -> bool:
    """Rule 611(b) of Regulation NMS: a trade in a crossed market, or a sweep's trade-through."""
    nbbo = security.nbbo
    if iso and (price < nbbo.away_bid or 0 < nbbo.away_ask < price) and not nbbo.is_crossed:
        return not corrections.SWEEP_IS_EXEMPT.is_missing_from(security.market.revision)
    return nbbo.is_crossed


def record_away_sale(
    security: Security, price: i64, shares: int, sale_id: str, closing: bool
) -> None:
    market = security.market
    round_lot = shares >= int(security.round_lot)  # `shares` may be too many for an i64
    eligible = round_lot and market.session is Session.REGULAR
    record_sale(security, Sale(market.now, price, shares, round_lot, eligible, 0, sale_id, closing))
    review_bands(security)


def record_sale(security: Security, sale: Sale) -> None:
    sales = security.sales
    reference, last = sales.collar_reference, sales.today
    sales.add(sale, security.halted)
    if sales.collar_reference != reference or sales.today != last:
        security.invalidate_limits()
    if not sale.eligible:
        return
    if security.listed:
        opening = security.opening
        # Rule 11.350(c)(2)(B), (E) and (F); after a contingency away sales count too, (c)(4).
        counts = sale.trade_id != 0 or opening.contingency is not None
        if counts and not opening.due and not opening.official_price:
            publish_official(security, Official.OPEN, sale.price)
        _test_short_sale_trigger(security, sale)
    if security.bands.tier:
        security.bands.add(sale)


def forget_sale(security: Security, sale: Sale) -> None:
    """A broken trade stops counting. An official price already published stands."""
    security.sales.remove(sale)
    if sale.eligible:
        security.bands.remove(sale)
    security.invalidate_limits()
    review_bands(security)
    was_last_trigger = security.short_sale.forget(sale)
    if was_last_trigger and not corrections.BROKEN_TRIGGER.is_missing_from(
        security.market.revision
    ):
        announce_short_sale_test(security, security.short_sale.declared)


def publish_official(security: Security, kind: Official, price: int) -> None:
    """With no price to be had, none is published: Rule 11.350(c)(4)(A)(ii) and (d)(4)."""
    if price and security.listed:
        scheduled = security.opening if kind is Official.OPEN else security.closing
        scheduled.set_official_price(price)
        market = security.market
        market.events.append(OfficialPrice(market.now, security.symbol, kind, price))


def announce_short_sale_test(security: Security, state: ShortSaleState) -> None:
    market = security.market
    security.short_sale.change(state)
    security.invalidate_limits()
    market.events.append(
        ShortSaleTest(market.now, security.symbol, security.short_sale.in_effect, state)
    )


def _test_short_sale_trigger(security: Security, sale: Sale) -> None:
    """Rule 201 of Regulation SHO: a fall of 10% from the previous close."""
    fall = security.sales.previous_close - sale.price
    if fall > 0 and fall >= _trigger_fall(security) and not security.is_new_issue:
        security.short_sale.note_trigger(sale)
        if security.short_sale.state is not ShortSaleState.TRIGGERED:
            announce_short_sale_test(security, ShortSaleState.TRIGGERED)


def _trigger_fall(security: Security) -> int:
    """Rounded up, so that a fall just short of the percentage does not trigger."""
    return -portion(-security.sales.previous_close, security.market.rules.short_sale_trigger_bps)
