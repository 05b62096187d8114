"""Printing trades, and what a sale sets off: official prices, bands and the short sale test."""

from mypy_extensions import i64

from crossbook.engine.events.public import OfficialPrice, ShortSaleTest, Trade
from crossbook.engine.phases import Session
from crossbook.engine.prices import portion
from crossbook.engine.symbol.luld import review_bands
from crossbook.engine.symbol.security import Security
from crossbook.engine.tape.sales import Sale
from crossbook.engine.terms import Auction, Official, ShortSaleState


def print_trade(
    security: Security, shares: i64, price: i64, cross: Auction | None, iso: bool, official: bool
) -> i64:
    """Returns the trade id. A print that sets an official price counts at any size or hour."""
    market = security.market
    regular = official or security.session is Session.REGULAR
    round_lot = shares >= security.round_lot
    exempt = cross is not None or security.nbbo.is_crossed  # Rule 11.350(i), Rule 11.231(f)
    trade_id = len(market.trades) + 1
    trade = Trade(
        market.now, security.symbol, trade_id, shares, price, cross, iso, regular, not round_lot,
        exempt,
    )  # fmt: skip
    market.trades.append(trade)
    market.events.append(trade)
    sale = Sale(market.now, price, shares, round_lot, official or (regular and round_lot))
    sale.trade_id = trade_id
    record_sale(security, sale)
    if cross is None:  # an auction restarts the bands, or ends them
        review_bands(security)
    return trade_id


def record_sale(security: Security, sale: Sale) -> None:
    sales = security.sales
    reference = sales.collar_reference
    sale.while_halted = security.halted
    sales.add(sale)
    if sales.collar_reference != reference:
        security.limits_are_stale = True
    if not sale.eligible:
        return
    if security.listed:
        opening = security.opening
        # Rule 11.350(c)(2)(B), (E) and (F); after a contingency away sales count too, (c)(4).
        counts = sale.trade_id != 0 or opening.contingency is not None
        if counts and not opening.due and not opening.official_price:
            publish_official(security, Official.OPEN, sale.price)
        _test_short_sale_trigger(security, sale.price)
    if security.bands.tier:
        security.bands.add(sale)


def forget_sale(security: Security, sale: Sale) -> None:
    """A broken trade stops counting. An official price already published stands."""
    security.sales.remove(sale)
    security.bands.remove(sale)
    security.limits_are_stale = True
    review_bands(security)


def publish_official(security: Security, kind: Official, price: int) -> None:
    """With no price to be had, none is published: Rule 11.350(c)(4)(A)(ii) and (d)(4)."""
    if price and security.listed:
        scheduled = security.opening if kind is Official.OPEN else security.closing
        scheduled.official_price = price
        market = security.market
        market.events.append(OfficialPrice(market.now, security.symbol, kind, price))


def set_short_sale_state(security: Security, state: ShortSaleState) -> None:
    market = security.market
    security.short_sale_state = state
    security.limits_are_stale = True
    market.events.append(
        ShortSaleTest(market.now, security.symbol, security.short_sale_test, state)
    )


def _test_short_sale_trigger(security: Security, price: int) -> None:
    """Rule 201 of Regulation SHO: a fall of 10% from the previous close."""
    previous_close = security.sales.previous_close
    if (
        price < previous_close
        and security.short_sale_state is not ShortSaleState.TRIGGERED
        and not security.is_new_issue
        and price + _trigger_fall(security) <= previous_close
    ):
        set_short_sale_state(security, ShortSaleState.TRIGGERED)


def _trigger_fall(security: Security) -> int:
    """Rounded up, so that a fall just short of the percentage does not trigger."""
    return -portion(-security.sales.previous_close, security.market.rules.short_sale_trigger_bps)
