"""Does it pay to follow a closing imbalance, or to meet it?

    python examples/imbalance_study.py [SEEDS] [PLOT.png]

Two strategies each meet the same seeded closes, and a plot compares them. It needs matplotlib.
"""

import sys

from matplotlib.figure import Figure

from crossbook import Simulation, Strategy

SYMBOL = "ZIEXT"
OPPOSITE = {"buy": "sell", "sell": "buy"}
REACH = {"buy": 1.03, "sell": 0.97}  # a limit that the close is almost sure to meet


class Follow(Strategy):
    """Trade with the first imbalance at once, and unwind in the Closing Auction."""

    shares = 1_000
    has_acted = False

    def on_auction_information(self, info):
        if info.auction == "closing" and info.imbalance_side != "none" and not self.has_acted:
            self.has_acted = True
            self.order(SYMBOL, info.imbalance_side, self.shares)

    def on_fill(self, fill):
        if fill.auction is None:
            side = OPPOSITE[fill.side]
            limit = round(fill.price * REACH[side], 2)
            self.order(SYMBOL, side, fill.qty, price=limit, tif="on_close")


class Meet(Strategy):
    """Take the other side of the first imbalance in the auction, and unwind after the close."""

    shares = 1_000
    has_acted = False

    def on_start(self):
        self.timer("16:03:00")

    def on_auction_information(self, info):
        if info.auction == "closing" and info.imbalance_side != "none" and not self.has_acted:
            self.has_acted = True
            side = OPPOSITE[info.imbalance_side]
            limit = round(info.reference_price, 2)
            self.order(SYMBOL, side, self.shares, price=limit, tif="on_close")

    def on_timer(self, timer):
        if position := self.position(SYMBOL):
            side, market = "sell" if position > 0 else "buy", self.market(SYMBOL)
            limit = round((market.bid if position > 0 else market.ask) * REACH[side], 2)
            self.order(SYMBOL, side, abs(position), price=limit, tif="ioc")


def first_imbalance(result):
    first = next(result.auction_information.rows())
    sign = -1 if first["imbalance_side"] == "sell" else 1
    return {"imbalance": sign * first["imbalance_shares"]}


def plot(studies, path):
    figure = Figure(figsize=(10, 4), layout="constrained")
    spread, scatter = figure.subplots(1, 2)
    for name, study in studies.items():
        spread.hist(study.runs["pnl"], bins=30, alpha=0.6, label=name)
        scatter.scatter(study.runs["imbalance"], study.runs["pnl"], s=8, alpha=0.6)
    spread.set(xlabel="P&L of one close, in dollars", ylabel="Closes")
    scatter.set(xlabel="First imbalance, in shares to buy", ylabel="P&L, in dollars")
    spread.legend()
    figure.savefig(path, dpi=100)


def main(seeds="200", path="imbalance_study.png"):
    day = Simulation(symbols=[SYMBOL], start="15:45:00", end="16:05:00", latency=0.001)
    studies = {}
    for strategy in (Follow(), Meet()):
        study = day.study(strategy, seeds=int(seeds), measure=first_imbalance)
        studies[type(strategy).__name__] = study
        print(study, end="\n\n")
    plot(studies, path)
    print(f"The plot is in {path}")


if __name__ == "__main__":
    main(*sys.argv[1:])
