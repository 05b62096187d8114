"""Simulations' arguments, their results, and studies of many days."""

import datetime as dt
import pickle
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

from crossbook import Simulation, Strategy
from crossbook.quant import tape
from tests.quant.support import line, order, rows, scripted, strategy
from tests.simulation.support import level, trade, write_capture

ROOT = Path(__file__).parents[2]
CLOSE = {"symbols": "ZIEXT", "start": "15:49:00", "end": "16:00:01"}


class OnClose(Strategy):
    def on_start(self):
        self.order("ZIEXT", "buy", 700, tif="on_close")


@pytest.fixture(scope="module")
def close():
    """300 shares to buy on close meet 200 offered at 10.00 and the 500 at 10.01."""
    mine = strategy(on_start=lambda self: self.order("AAA", "buy", 300, tif="on_close"))
    offer = order("15:00:00", "<b>", "sell", 200, "10.00", tif="on_close")
    day = scripted(offer, start="15:49:00", end="16:00:01", date="2026-01-05")
    return pickle.loads(pickle.dumps(day.run(mine)))


def test_data_frames_take_the_tables_with_real_times_and_prices(close):
    import pandas
    import polars
    import pyarrow

    closing_bell = dt.datetime(2026, 1, 5, 21, tzinfo=dt.UTC)
    frame = pandas.DataFrame(close.fills)
    assert (frame.time.dt.hour[0], frame.price.dtype, frame.qty.sum()) == (16, "float64", 300)
    assert polars.DataFrame(close.trades).select("time", "price").row(0) == (closing_bell, 10.01)
    assert (
        pyarrow.table(close.auction_information).schema.field("time").type.tz == "America/New_York"
    )
    for name in ("accounts", "holdings", "orders", "reports", "quotes", "statuses", "auctions"):
        table = getattr(close, name)
        sizes = {len(make(table)) for make in (pandas.DataFrame, polars.DataFrame, pyarrow.table)}
        assert sizes == {table.row_count}
    assert close.auction_information.row_count == 600  # one a second from 15:50


@pytest.mark.parametrize("name", ["fills", "orders", "reports", "trades", "auction_information"])
def test_an_empty_table_converts_with_the_types_of_a_full_one(close, name):
    empty, full = getattr(scripted().run(), name), getattr(close, name)
    assert (empty.row_count, bool(full.row_count)) == (0, True)
    assert list(empty.to_pandas().dtypes) == list(full.to_pandas().dtypes)
    assert empty.to_polars().schema == full.to_polars().schema
    assert empty.to_arrow().schema == full.to_arrow().schema
    assert full.to_polars().to_dict(as_series=False) == full.to_arrow().to_pydict() == full


def test_a_result_tells_of_itself_and_explains_its_auction(close, tmp_path):
    assert "Monday 2026-01-05, 15:49:00 to 16:00:01" in str(close)
    assert re.search(r"Mine +1 +0 +1 +300 +-3,003.00 +0.00", str(close))
    assert "<td>closing</td>" in close._repr_html_()
    told = close.explain("AAA", "closing", order="Mine-1", svg=tmp_path / "close.svg")
    assert told.startswith("Order Mine-1 had 300 of 300 shares filled")
    assert "300 shares matched at 10.01" in told and (tmp_path / "close.svg").exists()
    with pytest.raises(ValueError, match=r"no such auction\. It had: AAA Closing Auction"):
        close.explain(auction="halt")


def test_a_summary_counts_refusals_and_keeps_text_as_text():
    result = scripted().run(
        **{"<i>": strategy(on_start=lambda it: it.order("AAA", "buy", 1, 9.995))}
    )
    assert re.search(r"<i> +rejected +price must be whole cents.* 1", str(result))
    assert "<i>" not in result._repr_html_() + result.orders._repr_html_()


def test_a_table_that_was_not_kept_says_so(monkeypatch):
    monkeypatch.setattr(tape, "MAX_ROWS", 1)
    orders = [order("10:00:01", str(n), "buy", 100) for n in range(2)]
    result = scripted(*orders, keep=["trades"]).run()
    with pytest.raises(ValueError, match='add "depth" to keep='):
        _ = result.depth
    assert not hasattr(result, "depth")
    with pytest.raises(ValueError, match="over 1 rows"):
        _ = result.trades


def test_a_line_that_has_no_effect_is_a_warning():
    lines = line("10:00:01", "news", percent=5), line("10:00:02", "halt", "AAB")
    with pytest.warns(UserWarning) as caught:
        result = scripted(*lines).run()
    assert [str(each.message) for each in caught] == result.warnings
    assert (
        "halt at 10:00:02 was refused" in result.warnings[0] and "give a seed" in result.warnings[1]
    )


def test_a_strategy_joins_the_queue_of_a_real_day(tmp_path):
    recorded = [
        level("10:00:00", "bid", "20.00", 300),
        level("10:00:00", "ask", "20.05", 300),
        level("10:00:02", "bid", "20.00", 700),
        trade("10:00:03", "20.00", 400),
        level("10:00:03", "bid", "20.00", 300),
    ]
    capture = write_capture(tmp_path / "day.pcap", recorded)
    mine = strategy(on_start=lambda self: (self.order("AAA", "buy", 200, 20), self.timer(every=1)))
    result = Simulation(history=capture, start="10:00:01").run(mine)
    assert rows(result.fills, "qty", "price") == [(100, 20.0)]  # 300 were ahead of it
    assert "10:00:01 to 10:00:03" in str(result)
    for end in (None, "12:00:00"):
        with pytest.raises(ValueError, match="the capture ends at 10:00:03"):
            Simulation(history=capture, start="11:00:00", end=end).run(mine)


def test_with_no_date_it_is_the_latest_full_day_and_a_seed_gives_the_same_market(monkeypatch):
    usual = Simulation(date=dt.date(2026, 7, 14), **CLOSE).run()
    christmas = dt.datetime(2026, 12, 25, 15, tzinfo=dt.UTC).timestamp()
    monkeypatch.setattr(time, "time_ns", lambda: int(christmas) * 10**9)
    result = Simulation(**CLOSE).run()
    assert result.date == dt.date(2026, 12, 23)
    assert rows(result.trades, "qty", "price") == rows(usual.trades, "qty", "price") != []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"seed": "1"}, "seed: expected a number"),
        ({"seed": 1, "history": "x"}, "a real day has no seed"),
        ({"history": "nowhere.pcap"}, "nowhere.pcap: No such file"),
        ({"symbols": ["ZIEX"]}, '"ZIEX" is not in the symbol list'),
        ({"symbols": []}, "symbols: it is empty"),
        ({"symbols": [{"symbol": "A", "close": 1}]}, "no such field"),
        ({"start": "25:00"}, "start: expected a time"),
        ({"start": "15:00", "end": "14:00"}, "start at 15:00:00, and end at 14:00:00"),
        ({"date": "2026-12-25"}, "closed on 2026-12-25"),
        ({"date": "2026-01-05", "start": "2026-01-06T10:00"}, "of one day"),
        ({"latency": -1}, "latency: expected from 0"),
        ({"latency": {"other": 1}}, "one for each strategy: OnClose"),
        ({"keep": ["trade"]}, 'did you mean "trades"'),
        ({"settings": {"market": {"volatilty": 1}}}, 'did you mean "volatility"'),
        ({"scenario": [{"do": "halt"}]}, 'line 1: field "symbol": missing'),
    ],
)
def test_a_wrong_argument_names_its_cause(arguments, words):
    with pytest.raises(ValueError, match=words):
        Simulation(**arguments).run(OnClose())


def test_a_study_in_other_processes_equals_each_day_run_alone():
    def measure(result):
        return {"trades": result.trades.row_count}

    study = Simulation(**CLOSE).study(OnClose(), seeds=[4, 9], measure=measure, workers=2)
    alone = [Simulation(seed=seed, **CLOSE).run(OnClose()) for seed in (4, 9)]
    assert rows(study.runs, "seed", "cash", "trades") == [
        (seed, result.cash, result.trades.row_count)
        for seed, result in zip((4, 9), alone, strict=True)
    ]
    assert alone[0].cash != alone[1].cash and set(study.fills["seed"]) == {4, 9}
    assert pickle.loads(pickle.dumps(study)).result(9).fills == alone[1].fills
    assert "over 2 days" in str(study)


def test_a_failure_in_a_study_names_its_day():
    with pytest.raises(ZeroDivisionError) as caught:
        scripted().study(strategy(on_start=lambda self: 1 / 0), seeds=[5])
    assert caught.value.__notes__ == ["It happened on seed 5."]
    with pytest.raises(ValueError, match="already have a column pnl"):
        scripted().study(strategy(), seeds=[5], measure=lambda result: {"pnl": 1})


def test_the_page_s_examples_run_as_printed(tmp_path):
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/strategies.md").read_text(), re.DOTALL
    )
    assert len(blocks[0].splitlines()) <= 10
    script = "\n".join(blocks) + "import sys; assert not {'pandas', 'polars'} & set(sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert "Closer-1" in printed and "Closing Auction at 16:00:00" in printed
    assert "near" in printed and "over 20 days" in printed


def test_the_example_study_draws_its_plot(tmp_path):
    command = [sys.executable, ROOT / "examples/imbalance_study.py", "6", "plot.png"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert re.search(r"Follow .* [1-9]\d* +0\n", printed) and re.search(r"Meet .* 0\n", printed)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
