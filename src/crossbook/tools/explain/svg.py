"""The supply and demand curves of one auction as an SVG picture."""

import math
from dataclasses import dataclass
from typing import Final
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from crossbook.engine.events.explanation import Decider, Explanation, Outcome, Workings
from crossbook.engine.prices import CENT, DOLLAR, format_price
from crossbook.tools.explain.auction import collar_name, result, title
from crossbook.tools.explain.ladder import Rung, around, ladder, market_shares

_WIDTH: Final = 880
_HEIGHT: Final = 520
_LEFT: Final = 92
_RIGHT: Final = _WIDTH - 36
_TOP: Final = 116
_BOTTOM: Final = _HEIGHT - 60
_RUNGS_EACH_SIDE: Final = 40

# Blue and orange stay apart for colour-blind readers.
_DEMAND: Final = "#1d6fd1"
_SUPPLY: Final = "#e0700f"
_INK: Final = "#1b2430"
_MUTED: Final = "#667085"
_GRID: Final = "#e6e9ee"
_SHADE: Final = "#f1f2f5"

_DECIDERS: Final = {
    Decider.MOST_SHARES: "step (i): the most shares trade here",
    Decider.UNEXECUTED_ORDER: "step (ii): the most aggressive unexecuted order",
    Decider.TIE_BREAKER: "step (iii): nearest the tie breaker",
    Decider.COLLAR: "step (iv): held at the edge of the allowed range",
    Decider.FIXED: "the rules fixed the price",
}


@dataclass(frozen=True)
class _Scale:
    low: float
    high: float
    most_shares: float

    def x(self, price: float) -> float:
        share = (min(max(price, self.low), self.high) - self.low) / (self.high - self.low)
        return round(_LEFT + share * (_RIGHT - _LEFT), 1)

    def y(self, shares: float) -> float:
        return round(_BOTTOM - shares / self.most_shares * (_BOTTOM - _TOP), 1)


def draw(event: Explanation) -> str:
    """A whole SVG document. Symbols reach it only as text nodes, which the writer escapes."""
    workings = event.workings
    rungs = around(ladder(workings), workings, _RUNGS_EACH_SIDE)
    demand, supply = _curves(workings, rungs)
    scale = _scale(workings, rungs, max(demand[0][1], supply[-1][1]))
    root = Element("svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {_WIDTH} {_HEIGHT}")
    root.attrib |= {"role": "img", "font-family": "system-ui, sans-serif", "font-size": "13"}
    _add(root, "title", f"{title(event)}: {result(workings)}")
    _add(root, "rect", width=_WIDTH, height=_HEIGHT, fill="white")
    _add(root, "text", title(event), x=36, y=40, fill=_INK, font_size=20, font_weight=600)
    priced = workings.price and workings.outcome is not Outcome.NO_MATCH
    summary = result(workings) + (f" \u00b7 {_DECIDERS[workings.decider]}" if priced else "")
    _add(root, "text", summary, x=36, y=64, fill=_MUTED, font_size=14)
    _draw_collar(root, scale, event)
    _draw_axes(root, scale)
    curves = (
        (demand, _DEMAND, "Demand: shares to buy"),
        (supply, _SUPPLY, "Supply: shares to sell"),
    )
    for number, (curve, colour, name) in enumerate(curves):
        points = " ".join(f"{scale.x(price)},{scale.y(shares)}" for price, shares in curve)
        # Where the curves coincide, the thinner one leaves the other showing.
        width = 4 - 2 * number
        _add(root, "polyline", points=points, fill="none", stroke=colour, stroke_width=width)
        left = _LEFT + 200 * number
        _add(root, "rect", x=left, y=88, width=18, height=4, fill=colour)
        _add(root, "text", name, x=left + 26, y=95, fill=_INK)
    if priced:
        _draw_price(root, scale, workings)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def _add(parent: Element, tag: str, text: str | None = None, **attributes: object) -> None:
    named = {name.replace("_", "-"): str(value) for name, value in attributes.items()}
    ElementTree.SubElement(parent, tag, named).text = text


Curve = list[tuple[float, int]]


def _curves(workings: Workings, rungs: list[Rung]) -> tuple[Curve, Curve]:
    """The corners of both staircases, from the lowest price to the highest."""
    demand: Curve = []
    supply: Curve = []
    for rung in rungs:
        demand += [(rung.price, rung.demand), (rung.price, rung.demand - rung.buy)]
        supply += [(rung.price, rung.supply - rung.sell), (rung.price, rung.supply)]
    demand = demand or [(0, market_shares(workings.demand))]
    supply = supply or [(0, market_shares(workings.supply))]
    return (
        [(0, demand[0][1]), *demand, (math.inf, demand[-1][1])],
        [(0, supply[0][1]), *supply, (math.inf, supply[-1][1])],
    )


def _scale(workings: Workings, rungs: list[Rung], most_shares: int) -> _Scale:
    prices = [rung.price for rung in rungs] or [workings.tie_breaker or DOLLAR]
    low, high = prices[0], prices[-1]
    margin = max((high - low) / 12, 1 if low < DOLLAR else CENT)
    return _Scale(max(0, low - margin), high + margin, max(most_shares, 1) * 1.12)


def _ticks(low: float, high: float, count: int, least_step: int = 1) -> range:
    """About `count` round whole numbers."""
    rough = max((high - low) / count, least_step)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return range(math.ceil(low / step) * step, math.floor(high) + 1, step)


def _draw_axes(root: Element, scale: _Scale) -> None:
    for shares in _ticks(0, scale.most_shares, 7):
        y = scale.y(shares)
        _add(root, "line", x1=_LEFT, x2=_RIGHT, y1=y, y2=y, stroke=_GRID if shares else _MUTED)
        _add(root, "text", f"{shares:,}", x=_LEFT - 10, y=y + 4, fill=_MUTED, text_anchor="end")
    for price in _ticks(scale.low, scale.high, 10, CENT if scale.low >= DOLLAR else 1):
        x = scale.x(price)
        _add(root, "line", x1=x, x2=x, y1=_BOTTOM, y2=_BOTTOM + 5, stroke=_MUTED)
        label = format_price(price)
        _add(root, "text", label, x=x, y=_BOTTOM + 21, fill=_MUTED, text_anchor="middle")
    middle = (_LEFT + _RIGHT) // 2
    _add(root, "text", "Price ($)", x=middle, y=_HEIGHT - 16, fill=_MUTED, text_anchor="middle")


def _draw_collar(root: Element, scale: _Scale, event: Explanation) -> None:
    lower, upper = event.workings.lower_collar, event.workings.upper_collar
    shaded = [(_LEFT, scale.x(lower)), (scale.x(upper or math.inf), _RIGHT)]
    shaded = [(left, right) for left, right in shaded if right > left]
    for left, right in shaded:
        width = round(right - left, 1)
        _add(root, "rect", x=left, y=_TOP, width=width, height=_BOTTOM - _TOP, fill=_SHADE)
    if shaded:
        _add(root, "rect", x=_LEFT + 400, y=83, width=18, height=14, fill=_SHADE, stroke=_GRID)
        _add(
            root,
            "text",
            f"Outside the {collar_name(event.auction)}",
            x=_LEFT + 426,
            y=95,
            fill=_INK,
        )


def _draw_price(root: Element, scale: _Scale, workings: Workings) -> None:
    x, y = scale.x(workings.price), scale.y(min(workings.shares, scale.most_shares))
    _add(root, "line", x1=x, x2=x, y1=_TOP, y2=_BOTTOM, stroke=_INK, stroke_dasharray="4 4")
    _add(root, "circle", cx=x, cy=y, r=6, fill="white", stroke=_INK, stroke_width=2.5)
    to_the_left = x > (_LEFT + _RIGHT) / 2
    _add(
        root,
        "text",
        f"{workings.shares:,} at {format_price(workings.price)}",
        x=x + (-8 if to_the_left else 8),
        y=_TOP + 12,
        text_anchor="end" if to_the_left else "start",
        fill=_INK,
        font_weight=600,
        stroke="white",
        stroke_width=4,
        paint_order="stroke",
    )
