"""An auction in words: the result, the steps that led to the price, the ladder and the orders."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Final

from crossbook.engine.events.explanation import (
    Decider,
    Explanation,
    Outcome,
    Participant,
    Standing,
    Workings,
)
from crossbook.engine.prices import clamp, format_price
from crossbook.engine.terms import Auction, Side
from crossbook.engine.times import Day
from crossbook.inputs.values import time_text
from crossbook.scenario.wording import AUCTIONS, printable
from crossbook.tools.columns import columns
from crossbook.tools.explain.ladder import Rung, around, ladder, market_shares

_RULES: Final = {
    Auction.OPENING: "Rule 11.350(c)(2)(B)",
    Auction.CLOSING: "Rule 11.350(d)(2)(B)",
    Auction.IPO: "Rule 11.350(e)(2)(C)",
    Auction.HALT: "Rule 11.350(e)(2)(C)",
    Auction.VOLATILITY: "Rule 11.350(f)(2)",
    Auction.OPENING_PROCESS: "Rule 11.231(c)",
}
_PUT_OFF: Final = {
    Outcome.MARKET_IMBALANCE: "market orders would have been left over",
    Outcome.PRICE_JUMP: "the price had jumped from the latest indications",
    Outcome.OUTSIDE_COLLAR: "the price was outside the collar",
    Outcome.OUTSIDE_UNDERWRITER_BANDS: "the price was outside the underwriter's bands",
    Outcome.NOTHING_TO_PAIR: "no buyer and seller accepted each other's price",
}
_LEFT_OUT: Final = {
    Standing.PEG_SITS_OUT: "pegs take no part in this auction, or with this NBBO",
    Standing.NON_DISPLAYED_SITS_OUT: "non-displayed Continuous Book interest takes no part here",
    Standing.MIN_QTY_SITS_OUT: "minimum quantity orders take no part here",
    Standing.SHORT_SALE_TEST: "the short sale test keeps it from selling at or below the NBB",
    Standing.CORPORATE_PEG_SITS_OUT: "a Corporate Peg takes part in no auction",
    Standing.PROVIDER_SITS_OUT: "a Retail Liquidity Provider order trades only with Retail orders",
}
_PEGS: Final = (Standing.PEG_SITS_OUT, Standing.CORPORATE_PEG_SITS_OUT, Standing.PROVIDER_SITS_OUT)
_TIE_BREAKERS: Final = {
    Auction.OPENING: "Volume Based Tie Breaker",
    Auction.CLOSING: "Volume Based Tie Breaker",
    Auction.OPENING_PROCESS: "Cross Tie Breaker",
}


@dataclass
class Case:
    """One auction: its last attempt, and the outcomes of those that put it off."""

    day: Day
    last: Explanation
    first_at: int
    extensions: Counter[Outcome] = field(default_factory=Counter)

    @property
    def over(self) -> bool:
        return self.last.workings.outcome in (Outcome.MATCHED, Outcome.NO_MATCH)


def title(event: Explanation) -> str:
    return f"{printable(event.symbol)} {AUCTIONS[event.auction]} at {time_text(event.at)}"


def result(workings: Workings) -> str:
    """Such as `11,000 shares matched at 20.01`."""
    if workings.outcome is Outcome.NO_MATCH:
        return "No match" if workings.participants else "No orders"
    price = format_price(workings.price)
    if workings.outcome is Outcome.MATCHED:
        return f"{workings.shares:,} shares matched at {price}"
    prospect = f" ({workings.shares:,} shares at {price})" if workings.price else ""
    return f"Put off: {_PUT_OFF[workings.outcome]}{prospect}"


def collar_name(auction: Auction) -> str:
    return "Cross Price Constraint" if auction is Auction.OPENING_PROCESS else "collar"


def tell_auction(case: Case, rows: int) -> Iterator[str]:
    """`rows` bounds the ladder on each side of the price, and each side's orders."""
    event, workings = case.last, case.last.workings
    yield f"{title(event)} on {case.day.date}: {result(workings)}"
    if case.extensions:
        causes = "; ".join(
            f"{'once' if count == 1 else f'{count:,} times'} because {_PUT_OFF[outcome]}"
            for outcome, count in case.extensions.items()
        )
        yield f"First tried at {time_text(case.first_at)}, and put off {causes}."
    if not workings.participants:
        return
    rungs = ladder(workings)
    sections = {
        f"The price, by {_RULES[event.auction]}": _steps(event, rungs),
        "Supply and demand": _ladder(workings, rungs, rows),
        "Orders, in priority": _orders(workings, rows),
    }
    for heading, lines in sections.items():
        yield f"\n{heading}"
        yield from (f"  {line}" for line in lines)


def why_filled(part: Participant, workings: Workings) -> str:
    """What decided one order's share of an attempted match."""
    if part.standing in _LEFT_OUT:
        return f"left out: {_LEFT_OUT[part.standing]}"
    if not workings.price:
        return "there was no price to match at"
    price = format_price(workings.price)
    if workings.outcome is Outcome.NO_MATCH and not _crosses(workings):
        return f"no {'seller' if part.side is Side.BUY else 'buyer'} accepts its price"
    if part.standing is Standing.TOO_PASSIVE:
        if not part.resting_price:
            return f"it had no price that accepts {price}"
        relation = "below" if part.side is Side.BUY else "above"
        return f"it rests at {format_price(part.resting_price)}, {relation} {price}"
    if workings.outcome in _PUT_OFF:
        return f"it accepts {price}, but the match was put off"
    if workings.outcome is Outcome.NO_MATCH:
        return f"no {'seller' if part.side is Side.BUY else 'buyer'} accepts {price}"
    if part.standing is Standing.DISCRETION:
        claim = f"it accepts {price} by discretion"
    else:
        claim = f"it accepts {price}"
    if part.filled == part.shares:
        return claim
    if not part.shares_ahead:
        return f"{claim}, but only {workings.shares:,} shares paired"
    return f"{claim}, but {part.shares_ahead:,} shares rank ahead and {workings.shares:,} paired"


def _crosses(workings: Workings) -> bool:
    """Whether the best buy and the best sell accept each other's price."""
    if not workings.demand or not workings.supply:
        return False
    bid, offer = workings.demand[0][0], workings.supply[0][0]
    return not bid or bid >= offer


def _span(low: int, high: int) -> str:
    if low and high:
        return format_price(low) + (f" to {format_price(high)}" if low != high else "")
    if low or high:
        return f"{format_price(low or high)} or {'more' if low else 'less'}"
    return "any price"


def _steps(event: Explanation, rungs: list[Rung]) -> list[str]:
    workings = event.workings
    collar = f"{collar_name(event.auction)}, {_span(workings.lower_collar, workings.upper_collar)}"
    tie_breaker = _TIE_BREAKERS.get(event.auction, "tie breaker")
    if workings.tie_breaker:
        tie_breaker += f", {format_price(workings.tie_breaker)}"
    if workings.outcome is Outcome.NO_MATCH and not _crosses(workings):
        return ["(i)   No buy reaches a sell, so no shares can trade at any price."]
    if workings.decider is Decider.FIXED:
        return [
            f"The orders did not set {format_price(workings.price)}: without a two-sided away "
            "market, or in a contingency, the rules fix the price."
        ]
    if workings.decider is Decider.NO_PRICE:
        if workings.lower_collar > workings.upper_collar > 0:
            return [f"There is no price: the {collar}, is inverted."]
        return ["There is no price: market orders are left over at every price."]

    steps = {Decider.MOST_SHARES: ("(i)", _most_shares(workings, rungs))}
    if workings.decider is not Decider.MOST_SHARES:
        steps[Decider.UNEXECUTED_ORDER] = ("(ii)", _unexecuted(workings))
    if workings.decider is not Decider.MOST_SHARES and not 0 < workings.low == workings.high:
        nearest = clamp(workings.tie_breaker, workings.low, workings.high or 1 << 62)
        if not _market_leftover(workings):
            text = f"The nearest to the {tie_breaker}, is {format_price(nearest)}."
            steps[Decider.TIE_BREAKER] = ("(iii)", text)
    if workings.decider is Decider.COLLAR:
        text = f"The {collar}, holds the price at {format_price(workings.price)}."
        steps[Decider.COLLAR] = ("(iv)", text)
    elif workings.lower_collar or workings.upper_collar:
        where = "outside" if workings.outcome is Outcome.OUTSIDE_COLLAR else "within"
        steps[Decider.COLLAR] = ("(iv)", f"That is {where} the {collar}.")
    return [
        f"{number:<6}{text}{'  <- this decided' if step is workings.decider else ''}"
        for step, (number, text) in steps.items()
    ]


def _market_leftover(workings: Workings) -> str:
    """The side whose market orders outnumber the whole of the other side, if any."""
    sides = (("buy", workings.demand, workings.supply), ("sell", workings.supply, workings.demand))
    for side, own, other in sides:
        if market_shares(own) > sum(shares for _, shares in other):
            return side
    return ""


def _most_shares(workings: Workings, rungs: list[Rung]) -> str:
    most = max(rung.paired for rung in rungs)
    if not most:
        return "No shares can trade at any price."
    best = [rung for rung in rungs if rung.paired == most]
    low = 0 if market_shares(workings.supply) >= most else best[0].price
    high = 0 if market_shares(workings.demand) >= most else best[-1].price
    sentence = f"The most shares that can trade, {most:,}, do so at {_span(low, high)}."
    if workings.outcome is Outcome.MATCHED and workings.shares > most:
        sentence += f" Non-displayed orders, which set no price, add {workings.shares - most:,}."
    return sentence


def _unexecuted(workings: Workings) -> str:
    if side := _market_leftover(workings):
        direction = "up" if side == "buy" else "down"
        return f"Market orders to {side} are left over, and push the price {direction}."
    return f"Passing over no unexecuted order leaves {_span(workings.low, workings.high)}."


def _shares(count: int) -> str:
    return f"{count:,}" if count else ""


def _ladder(workings: Workings, rungs: list[Rung], rows: int) -> list[str]:
    shown = around(rungs, workings, rows)
    table = [["Price", "To buy", "Demand", "Supply", "To sell", "Can trade", "Left over", ""]]
    if buys := market_shares(workings.demand):
        table.append(["market", f"{buys:,}", "", "", "", "", "", ""])
    for rung in reversed(shown):
        excess = rung.demand - rung.supply
        table.append(
            [
                format_price(rung.price),
                _shares(rung.buy),
                f"{rung.demand:,}",
                f"{rung.supply:,}",
                _shares(rung.sell),
                f"{rung.paired:,}",
                f"{abs(excess):,} {'buy ' if excess > 0 else 'sell'}" if excess else "",
                "<- price" if rung.price == workings.price and _crosses(workings) else "",
            ]
        )
    if sells := market_shares(workings.supply):
        table.append(["market", "", "", "", f"{sells:,}", "", "", ""])
    lines = columns(table, ">>>>>>><")
    if len(shown) < len(rungs):
        lines.append(f"... and {len(rungs) - len(shown):,} prices further out; --rows shows more.")
    return lines + list(_notes(workings, rungs))


def _notes(workings: Workings, rungs: list[Rung]) -> Iterator[str]:
    """Where the ladder, which sets the price, differs from the orders that then fill."""
    resting = Counter[tuple[bool, int]]()
    for part in workings.participants:
        if part.standing not in _LEFT_OUT:
            resting[part.side is Side.BUY, part.resting_price] += part.shares
    if any(
        rung.buy > resting[True, rung.price] or rung.sell > resting[False, rung.price]
        for rung in rungs
    ):
        yield "Non-displayed orders resting inside the NBBO count here at the NBB or the NBO."
    paired = next((rung.paired for rung in rungs if rung.price == workings.price), 0)
    if workings.outcome is Outcome.MATCHED and workings.shares > paired:
        yield (
            f"{workings.shares - paired:,} more shares matched than the ladder shows: non-displayed"
            " orders fill by their resting price or by discretion, which set no price."
        )


def _orders(workings: Workings, rows: int) -> list[str]:
    table = [["Order", "Side", "Shares", "Price", "Filled", "Why"]]
    hidden = 0
    for buys in (True, False):
        side = [part for part in workings.participants if (part.side is Side.BUY) == buys]
        # The orders worth seeing are those on either side of the last one to fill.
        margin = sum(part.filled > 0 for part in side)
        start = max(0, min(margin - rows // 2, len(side) - rows))
        hidden += max(0, len(side) - rows)
        table += [
            [
                printable(part.id),
                part.side,
                f"{part.shares:,}",
                part_price(part),
                f"{part.filled:,}",
                why_filled(part, workings),
            ]
            for part in side[start : start + rows]
        ]
    more = [f"... and {hidden:,} others; --order ID explains any one."] if hidden else []
    return columns(table, "<<>>><") + more


def part_price(part: Participant) -> str:
    if part.resting_price:
        return format_price(part.resting_price)
    return "peg" if part.standing in _PEGS else "market"
