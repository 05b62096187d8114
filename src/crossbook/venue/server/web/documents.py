"""The page's JSON. Names follow the scenario language; a price is a decimal string or null."""

from typing import Final

from crossbook.engine.prices import format_price
from crossbook.engine.times import SECOND, format_seconds, format_time
from crossbook.marketdata import codes
from crossbook.marketdata.messages import AuctionInformation, TradeReport
from crossbook.marketdata.view import Level, MarketView, SymbolView
from crossbook.venue.server.web.trail import Trail

Document = dict[str, object]

LEVELS: Final = 10  # Rule 11.330(a)(2)


def summary(view: MarketView, symbol: SymbolView) -> Document:
    (bid, bid_size), (ask, ask_size) = symbol.best()
    auction = view.running_auction(symbol)
    return {
        "symbol": symbol.symbol,
        "listed": symbol.directory is not None,
        "phase": view.phase(symbol),
        "bid": _price(bid),
        "bid_size": bid_size,
        "ask": _price(ask),
        "ask_size": ask_size,
        "last": _price(symbol.sales[0].price if symbol.sales else 0),
        "previous_close": _price(symbol.directory.previous_close if symbol.directory else 0),
        "volume": symbol.volume,
        "indicative_price": _price(auction.indicative_price if auction else 0),
    }


def detail(view: MarketView, symbol: SymbolView, trail: Trail | None, midnight: int) -> Document:
    bids, asks = symbol.depth(LEVELS)
    auction = None
    if symbol.auction is not None and trail is not None:
        auction = _information(symbol.auction, midnight) | {
            "running": view.running_auction(symbol) is not None,
            "cross": _level(symbol.cross) if symbol.cross else None,
            "history": [_point(point, midnight) for point in trail.points()],
        }
    return summary(view, symbol) | {
        "reason": symbol.reason or None,
        "operational_halt": symbol.operational_halt,
        "short_sale_test": symbol.short_sale_test,
        "official_open": _price(symbol.official_open),
        "official_close": _price(symbol.official_close),
        "bids": [_level(level) for level in bids],
        "asks": [_level(level) for level in asks],
        "sales": [_sale(sale, midnight) for sale in symbol.sales],
        "auction": auction,
    }


def _price(price: int) -> str | None:
    return format_price(price) if price else None


def _level(level: Level) -> Document:
    return {"price": _price(level[0]), "qty": level[1]}


def _sale(sale: TradeReport, midnight: int) -> Document:
    return {
        "at": format_time(sale.time - midnight),
        "trade_id": sale.trade_id,
        "price": _price(sale.price),
        "qty": sale.size,
        "cross": bool(sale.flags & codes.SINGLE_PRICE_CROSS),
        "iso": bool(sale.flags & codes.SWEEP),
        "odd_lot": bool(sale.flags & codes.ODD_LOT),
        "extended_hours": bool(sale.flags & codes.EXTENDED_HOURS),
    }


def _information(info: AuctionInformation, midnight: int) -> Document:
    return {
        "auction": codes.AUCTION_WORDS[info.auction_type],
        "at": format_time(info.time - midnight),
        "reference_price": _price(info.reference_price),
        "paired_shares": info.paired_shares,
        "imbalance_shares": info.imbalance_shares,
        "imbalance_side": codes.IMBALANCE_WORDS[info.imbalance_side],
        "indicative_price": _price(info.indicative_price),
        "book_clearing_price": _price(info.book_clearing_price),
        "collar_reference_price": _price(info.collar_reference_price),
        "lower_collar": _price(info.lower_collar),
        "upper_collar": _price(info.upper_collar),
        "scheduled": format_seconds(info.scheduled * SECOND - midnight) if info.scheduled else None,
        "extension": info.extension,
    }


def _point(point: list[int], midnight: int) -> list[object]:
    time, indicative, lower, upper, paired, imbalance = point
    at = format_seconds(time - midnight)
    return [at, _price(indicative), _price(lower), _price(upper), paired, imbalance]
