import json
from xml.etree import ElementTree

import pytest

from tests.tools.command_line import run

SVG = "{http://www.w3.org/2000/svg}"
WAIT = {"at": "16:00:00", "do": "wait"}


def order(id, side, qty, price=None, **rest):
    return {"do": "order", "id": id, "side": side, "qty": qty, "price": price, **rest}


def on_close(*terms):
    return order(*terms, tif="on_close")


@pytest.fixture
def explain(tmp_path):
    """Explains some lines, after a listing and an away quote of 9.99 to 10.03 at noon."""

    def explain(lines, *options, symbol="ZIEXT"):
        start = [
            {"do": "list", "previous_close": "10.00"},
            {"at": "12:00:00", "do": "away_quote", "bid": "9.99", "ask": "10.03"},
        ]
        unnamed = ("wait", "cancel", "replace", "break_trade")
        whole = [({} if x["do"] in unnamed else {"symbol": symbol}) | x for x in start + lines]
        (tmp_path / "day.jsonl").write_text("\n".join(map(json.dumps, whole)))
        return run("explain", tmp_path / "day.jsonl", *options)

    return explain


BOOK = [
    on_close("market", "buy", 200),
    on_close("first", "buy", 300, "10.02"),
    on_close("second", "buy", 400, "10.02"),
    on_close("low", "buy", 100, "9.98"),
    on_close("seller", "sell", 600, "10.00"),
    WAIT,
]


@pytest.mark.parametrize(
    ("buy", "sell", "step", "price"),
    [
        ((100, "10.02"), (100, "10.02"), "(i)", "10.02"),
        ((200, "10.02"), (100, "10.00"), "(ii)", "10.02"),
        ((100, "10.05"), (100, "9.95"), "(iii)", "10.01"),  # the midpoint
        ((200, None), (100, "10.00"), "(iv)", "11.03"),  # the offer plus 10% of the midpoint
    ],
)
def test_the_step_that_decided(explain, buy, sell, step, price):
    lines = explain([on_close("b", "buy", *buy), on_close("s", "sell", *sell), WAIT]).lines
    assert lines[0].endswith(f"100 shares matched at {price}")
    (decided,) = [line for line in lines if "this decided" in line]
    assert decided.split()[0] == step
    assert price in decided


def test_the_ladder_adds_up_each_side(explain):
    lines = explain(BOOK).lines
    top = lines.index("Supply and demand") + 2
    assert [" ".join(line.split()) for line in lines[top : top + 4]] == [
        "market 200",
        "10.02 700 900 600 600 300 buy <- price",
        "10.00 900 600 600 600 300 buy",
        "9.98 100 1,000 0 0 1,000 buy",
    ]


def test_a_long_book_is_cut_to_the_orders_around_the_last_fill(explain):
    buys = [on_close(f"b{n}", "buy", 100, f"10.{50 - n}") for n in range(40)]
    out = explain([*buys, on_close("s", "sell", 2000, "10.00"), WAIT], "--rows", 2).out
    shown = [line.split()[0] for line in out.partition("in priority\n")[2].splitlines()[1:]]
    assert shown == ["b19", "b20", "s", "..."]
    assert "and 38 others" in out
    assert "and 36 prices further out" in out


RESTING = order("rests", "sell", 100, "10.02")


@pytest.mark.parametrize(
    ("lines", "id", "verdict", "cause"),
    [
        (BOOK, "first", "300 of 300 filled at 10.02", "it accepts 10.02"),
        (BOOK, "second", "100 of 400 filled", "500 shares rank ahead and 600 paired"),
        (BOOK, "low", "cancelled, with nothing filled", "it rests at 9.98, below 10.02"),
        ([order("a", "buy", 100, "10.001")], "a", "rejected", "[invalid_tick]"),
        (
            [on_close("a", "buy", 100), {"at": "13:00:00", "do": "cancel", "id": "a"}, *BOOK],
            "a", "cancelled, with nothing filled", "At 13:00:00: Cancelled on request",
        ),
        ([on_close("a", "buy", 100)], "a", "still open", "it trades only in an auction"),
        ([RESTING, order("a", "buy", 100, "10.03")], "a", "filled at 10.02", "on arrival"),
        ([RESTING, order("a", "buy", 100, "10.03")], "rests", "filled", "another order came to it"),
        ([RESTING, order("a", "buy", 100, "10.01")], "a", "still open", "offer here was 10.02"),
        (
            [RESTING, order("a", "sell", 100, "10.02"), order("b", "buy", 100, "10.02")],
            "a", "still open", "100 shares traded without it",
        ),
        (
            [RESTING, order("a", "buy", 200, "10.02", tif="fok")],
            "a", "cancelled", "needs all 200 shares at once",
        ),
        (
            [order("s", "sell", 100, "10.05"), order("a", "buy", 100, "10.05", tif="ioc")],
            "a", "cancelled", "away offer was 10.03 on its arrival",
        ),
        (
            [RESTING, order("s", "sell", 100, "10.03"), order("a", "buy", 200, "10.02", tif="ioc")],
            "a", "100 of 200", "After its last fill, the best offer here was 10.03, outside",
        ),
        ([RESTING, {"do": "halt"}], "rests", "still open", "Status halted"),
        ([RESTING, RESTING], "rests", "still open", "[duplicate_id]"),
        (
            [RESTING, order("a", "buy", 100, "10.02"), {"do": "break_trade", "trade_id": 1}],
            "a", "filled", "100 of its shares were in trades that the operator broke",
        ),
    ],
)  # fmt: skip
def test_why_an_order_filled_or_did_not(explain, lines, id, verdict, cause):
    result = explain(lines, "--order", id)
    assert verdict in result.lines[0]
    assert cause in result.out


def test_attempts_that_were_put_off_are_counted_and_can_be_chosen(explain):
    lines = [
        {"do": "halt"},
        {"do": "resume"},
        order("b", "buy", 200),
        order("s", "sell", 100, "10.00"),
        order("late", "sell", 100, "10.00", at="12:06:30"),
        {"at": "12:10:00", "do": "wait"},
    ]
    told = explain(lines, "--auction", "halt").lines
    assert told[0] == "ZIEXT Halt Auction at 12:07:00 on 2026-01-05: 200 shares matched at 10.00"
    assert told[1].startswith("First tried at 12:05:00, and put off 2 times because market orders")
    assert "12:06:00 on 2026-01-05: Put off" in explain(lines, "--at", "12:06:00").lines[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--order", "nobody"), 'no order has the id "nobody"'),
        (("--symbol", "other"), 'no auction in "OTHER"'),
        (("--auction", "ipo"), "no ipo auction"),
        (("--date", "2026-01-06"), "no auction on 2026-01-06"),
        (("--at", "noon"), "--at: expected a time"),
        (("--svg", "/"), "cannot write it"),
    ],
)
def test_a_question_with_no_answer_is_status_2(explain, options, message):
    result = explain(BOOK, *options)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_the_curves_meet_at_the_price_and_markup_stays_text(explain, tmp_path):
    explain(BOOK, "--svg", tmp_path / "curves.svg", symbol="<A>&</A>")
    root = ElementTree.parse(tmp_path / "curves.svg").getroot()
    assert root.find(f"{SVG}text").text == "<A>&</A> Closing Auction at 16:00:00"
    assert not root.findall(f".//{SVG}A")
    x, y = (float(root.find(f"{SVG}circle").get(name)) for name in ("cx", "cy"))
    demand, supply = (
        [tuple(map(float, point.split(","))) for point in curve.get("points").split()]
        for curve in root.findall(f"{SVG}polyline")
    )
    assert (x, y) in supply
    above, below = [corner_y for corner_x, corner_y in demand if corner_x == x]
    assert above < y < below


@pytest.mark.parametrize(
    "lines", [[WAIT], [on_close("b", "buy", 100), WAIT], [on_close("s", "sell", 1, "0.0001"), WAIT]]
)
def test_an_empty_or_one_sided_book_can_be_drawn(explain, tmp_path, lines):
    result = explain(lines, "--auction", "closing", "--svg", tmp_path / "curves.svg")
    assert result.status == 0
    assert len(ElementTree.parse(tmp_path / "curves.svg").findall(f"{SVG}polyline")) == 2


def test_a_picture_needs_one_auction(explain, tmp_path):
    result = explain([WAIT], "--svg", tmp_path / "curves.svg")
    assert result.status == 2
    assert "there are 2; choose with" in result.err


def away(venue, ask, size):
    return {"do": "away_quote", "venue": venue, "ask": ask, "ask_size": size}


@pytest.mark.parametrize(
    ("terms", "why"),
    [
        ({"peg": "corporate"}, "a Corporate Peg takes part in no auction"),
        ({"peg": "midpoint", "retail": "provider"}, "trades only with Retail orders"),
    ],
)
def test_the_later_orders_that_sit_out_of_an_auction(explain, terms, why):
    lines = explain([order("later", "buy", 100, **terms), *BOOK]).lines
    (row,) = [line for line in lines if line.split()[:1] == ["later"]]
    assert "left out" in row and row.endswith(why) and "market" not in row


def test_a_routed_orders_story(explain):
    sweep = order("r", "buy", 500, "10.02", routable=True)
    lines = [away("XNGS", "10.02", 200), sweep, away("ARCX", "10.02", 100)]
    out = explain([*lines, {"do": "cancel", "id": "r"}], "--order", "r").out
    assert "300 of its shares were routed" in out and "(trade" not in out
    assert "r filled 200 at 10.02 on XNGS, 300 left: routed on arrival" in out
    assert "r filled 100 at 10.02 on ARCX, 200 left: re-swept, with the away quote" in out
    assert "r pending cancel" in out


def test_an_auctions_leftover_is_re_swept(explain):
    halt, resume = {"do": "halt"}, {"do": "resume"}
    orders = [order("r", "buy", 300, "10.02", routable=True), order("s", "sell", 100, "10.02")]
    out = explain([halt, resume, *orders, away("XNGS", "10.02", 200), WAIT], "--order", "r").out
    assert "r filled 100 at 10.02, 200 left: in the auction (trade 1)" in out
    assert "r filled 200 at 10.02 on XNGS: re-swept after the Halt Auction" in out


@pytest.mark.parametrize(
    ("change", "limit"),
    [({"qty": 300}, "9.98"), ({"qty": 100, "price": "9.99"}, "9.98"), ({"price": "9.99"}, "9.99")],
)
def test_a_d_limit_orders_story_goes_by_its_adjusted_price(explain, change, limit):
    lines = [
        order("d", "buy", 200, "9.99", discretionary_limit=True),
        order("s", "sell", 100, "10.02"),
        {"do": "unstable", "side": "bid"},
        {"at": "12:01:00", "do": "replace", "id": "d"} | change,
    ]
    out = explain(lines, "--order", "d").out
    assert "d repriced to 9.98 by quote instability" in out and f"outside its {limit} limit" in out
    assert ("moved it back from 9.99 to 9.98" in out) == (limit == "9.98")


def test_the_away_quote_in_a_story_is_the_best_that_any_venue_still_shows(explain):
    lines = [
        away("XNGS", "10.01", 100),
        away("ARCX", "10.02", 100),
        away("BATS", "10.06", 100),
        order("taker", "buy", 100, "10.01", routable=True),
        order("s", "sell", 100, "10.04"),
        order("b", "buy", 100, "10.05", tif="ioc"),
    ]
    assert "The away offer was 10.02 on its arrival" in explain(lines, "--order", "b").out


def test_a_story_says_where_the_router_stopped(explain):
    lines = [
        away("XNGS", "10.01", 100),
        away("ARCX", "10.02", None),
        away("BATS", "10.03", 100),
        order("r", "buy", 300, "10.05", routable=True),
    ]
    assert "not routed to the away offer of 10.02" in explain(lines, "--order", "r").out


@pytest.mark.parametrize(
    ("peg", "words"),
    [("offset", "than the NBB less 0.04"), ("market", "than the NBO less 0.04")],
)
def test_a_pegs_story_gives_its_latest_offset(explain, peg, words):
    lines = [
        {"do": "away_quote", "bid": "10.00", "ask": "10.04"},
        order("p", "buy", 100, peg=peg, offset="-0.03"),
        {"do": "replace", "id": "p", "offset": "-0.04"},
        order("s", "sell", 100, "10.03"),
    ]
    assert words in explain(lines, "--order", "p").out


def test_a_story_says_that_a_retail_order_missed_a_condition(explain):
    lines = [order("r", "buy", 100, "9.50", retail="order")]
    assert "handled as an ordinary order. A Retail" in explain(lines, "--order", "r").out
