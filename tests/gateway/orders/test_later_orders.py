"""D-Limit, the later pegs, retail orders and random replenishment: IEX's FIX Specification 2.91."""

import pytest

from crossbook.engine.commands.operator import AwayQuote, AwaySale, BreakTrade, Unstable
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.terms import Peg, QuoteSide, Retail, Side, TimeInForce
from crossbook.gateway.orders.rejects import BY_REASON
from tests.gateway.support import Venue, pick

PEG = {40: "P", 44: None}
D_LIMIT = {18: "j", 44: "10.10"}
OFFSET = PEG | {18: "o", 211: "0.02"}
PROVIDER = PEG | {18: "M", 9416: "T"}
RETAIL = PEG | {18: "M", 9416: "R", 59: 3, 54: 2}
RANDOM = {38: 1000, 111: 400, 8020: 200}
SWEEP = {54: 2, 18: "f", 59: 3, 44: "10.00"}
UNSTABLE = Unstable("ZIEXT", QuoteSide.BID)


def quoted(**settings):
    """The NBBO is 10.10 to 10.14."""
    venue = Venue(**settings)
    venue.operate(AwayQuote("ZIEXT", 101_000, 101_400))
    return venue


def restart(venue, peer, **fix):
    venue.crash(**fix)
    peer = peer.again()
    peer.logon()
    return peer


@pytest.mark.parametrize("dialect", ["iex", "fix42"])
@pytest.mark.parametrize(
    ("fields", "meaning"),
    [
        ({18: "j"}, {"discretionary_limit": True}),
        ({40: "P", 18: "o", 211: "-0.03"}, {"peg": Peg.OFFSET, "offset": -300}),
        ({40: "P", 18: "o", 211: "100.00"}, {"peg": Peg.OFFSET, "offset": 1_000_000}),
        ({40: "P", 18: "P"}, {"peg": Peg.MARKET}),
        (
            {40: "P", 18: "P", 44: "0.50", 211: "-0.0001"},
            {"peg": Peg.MARKET, "price": 5_000, "offset": -1},
        ),
        ({40: "P", 18: "z"}, {"peg": Peg.CORPORATE}),
        ({40: "P", 18: "M", 9416: "T"}, {"peg": Peg.MIDPOINT, "retail": Retail.PROVIDER}),
        (
            {40: "P", 18: "d", 59: 3, 47: "R", 9416: "R"},
            {"peg": Peg.DISCRETIONARY, "tif": TimeInForce.IOC, "retail": Retail.ORDER},
        ),
        (RANDOM, {"qty": 1000, "display": 400, "display_range": 200}),
        (RANDOM | {38: 400}, {"qty": 400, "display": 400, "display_range": 200}),
        ({211: "0.00", 8020: 0}, {}),
    ],
)
def test_what_each_field_means_and_what_is_echoed(dialect, fields, meaning):
    venue = Venue(dialect=dialect)
    accepted = venue.member().order("a", fields)[0]
    usual = {"symbol": "ZIEXT", "side": Side.BUY, "qty": 100, "price": 100_000}
    assert venue.records[-1][0][0][1] == NewOrder("CB1", **usual | meaning)
    assert accepted[150] == "0"
    for tag, value in fields.items():
        iex_only = tag == 9416 or (tag == 18 and value.islower())
        echoed = tag != 8020 and not (iex_only and dialect == "fix42")
        assert accepted.get(tag) == (str(value) if echoed else None)


@pytest.mark.parametrize(
    ("fields", "tags"),
    [
        (D_LIMIT | {40: "P"}, (18, 40)),
        (D_LIMIT | {40: 1, 44: None}, (18, 40, 44)),
        (D_LIMIT | {44: None}, (44,)),
        (D_LIMIT | {59: 3}, (18, 59)),
        (D_LIMIT | {59: 7}, (18, 59)),
        (D_LIMIT | {110: 50, 111: 0}, (18, 110)),
        ({18: "o"}, (18, 40)),
        (OFFSET | {59: 3}, (18, 59)),
        (OFFSET | {111: 100}, (111,)),
        (OFFSET | {211: "100.01"}, (211,)),
        (OFFSET | {211: "-100.01"}, (211,)),
        (OFFSET | {211: "0.005"}, (211, 44)),
        (OFFSET | {211: "-0.00001", 44: "0.50"}, (211,)),
        (OFFSET | {211: "-" + "9" * 30}, (211,)),
        (OFFSET | {18: "M"}, (211, 18)),
        ({211: "0.01"}, (211, 18)),
        (PEG | {18: "z", 54: 2}, (18, 54)),
        (PROVIDER | {18: "d"}, (9416, 18)),
        ({9416: "T"}, (9416, 18)),
        (PROVIDER | {110: 100}, (9416, 110)),
        (PROVIDER | {9416: "X"}, (9416,)),
        ({8020: 50}, (8020, 111)),
        (RANDOM | {111: 0}, (8020, 111)),
        (RANDOM | {8020: 400}, (8020, 111)),
        (RANDOM | {8020: 150}, (8020, 111)),
        (RANDOM | {8020: -100}, (8020,)),
        (RANDOM | {8020: "9" * 30}, (8020,)),
    ],
)
def test_a_refusal_names_the_fields(fields, tags):
    [report] = quoted().member().order("a", fields)
    assert pick([report], 150, 103) == ["8 0"]
    assert all(f"({tag})" in report[58] for tag in tags), report[58]
    assert (report.get(211), report.get(9416)) == (fields.get(211), fields.get(9416))


def test_no_refusal_has_a_scenario_word():
    words = ("discretionary_limit", "display_range", "offset", "retail provider", "peg m", "tif ")
    texts = [each.text.replace("max_peg_offsets", "") for each in BY_REASON.values()]
    assert [text for text in texts if any(word in text for word in words)] == []


def test_too_many_offsets_is_over_a_limit():
    peer = quoted(rules={"max_peg_offsets": 1}).member()
    answers = peer.order("a", OFFSET | {211: "-1"}) + peer.order("b", OFFSET | {211: "-2"})
    assert pick(answers, 150, 103) == ["0 -", "8 3"]


@pytest.mark.parametrize(
    ("inst", "offset", "price"),
    [
        ("o", "0.02", "10.12"), ("o", "0.10", "10.14"), ("o", "-0.03", "10.07"),
        ("P", "0.00", "10.14"), ("P", "-0.01", "10.13"), ("P", "0.02", "10.14"),
    ],
)  # fmt: skip
def test_where_an_offset_puts_a_peg(inst, offset, price):
    venue = quoted()
    peer = venue.member()
    peer.order("a", PEG | {18: inst, 211: offset})
    venue.member("MEMBER2").order("s", SWEEP)
    assert pick(peer.take(), 150, 31, 211, 44) == [f"2 {price} {offset} -"]


def test_a_replace_changes_the_offset_or_keeps_it():
    venue = quoted(cancel_on_disconnect="none")
    peer = venue.member()
    answers = peer.order("a", OFFSET | {111: 0}) + peer.replace("b", "a", OFFSET | {211: "-.01"})
    assert pick(peer.replace("bad", "b", OFFSET | {211: "0.00001"}), 35) == ["9"]
    peer = restart(venue, peer)
    answers += peer.replace("c", "b", OFFSET | {211: None, 38: 200})
    venue.member("MEMBER2").order("s", SWEEP)
    assert pick(answers + peer.take(), 150, 211, 111, 31) == [
        "0 0.02 0 0.00", "5 -0.01 0 0.00", "5 -0.01 0 0.00", "1 -0.01 0 10.09",
    ]  # fmt: skip


def test_a_corporate_peg_pays_no_more_than_the_last_sale():
    venue = quoted()
    venue.operate(AwaySale("ZIEXT", 101_100, 100))
    venue.member().order("a", {40: "P", 18: "z", 44: "10.13"})
    seller = venue.member("MEMBER2")
    assert pick(seller.order("s", {54: 2, 59: 3, 44: "10.12"}), 150) == ["0", "4"]
    assert pick(seller.order("t", {54: 2, 59: 3, 44: "10.11"}), 150, 31)[1] == "2 10.11"


@pytest.mark.parametrize(("dialect", "working"), [("iex", "10.09"), ("fix42", "-")])
def test_a_d_limit_order_is_restated(dialect, working):
    venue = quoted(dialect=dialect)
    peer = venue.member()
    peer.order("resting", D_LIMIT)
    venue.operate(UNSTABLE)
    [restated] = peer.take()
    assert pick([restated], 11, 150, 39, 378, 44, 9690, 151) == [
        f"resting D 0 3 10.10 {working} 100"
    ]
    assert "10.09" in restated[58]
    assert pick(peer.order("arriving", D_LIMIT), 150, 9690) == ["0 -", f"D {working}"]
    venue.member("MEMBER2").order("s", SWEEP)
    assert pick(peer.take(), 11, 31, 44) == ["resting 10.09 10.10"]


@pytest.mark.parametrize(("price", "filled_at"), [("10.10", "10.10"), (None, "10.09")])
def test_only_a_replace_that_names_a_price_moves_a_d_limit_order_back(price, filled_at):
    venue = quoted(dialect="fix42")
    peer = venue.member()
    peer.order("a", D_LIMIT)
    venue.operate(UNSTABLE)
    venue.advance(10, 1)
    assert pick(peer.replace("b", "a", D_LIMIT | {38: 200, 44: price}), 150, 44)[1] == "5 10.10"
    assert pick(venue.member("MEMBER2").order("s", SWEEP), 31)[1] == filled_at


def sessions(restatements):
    return [
        {
            "comp_id": "MEMBER1",
            "d_limit_restatements": restatements,
            "cancel_on_disconnect": "none",
        },
        {"comp_id": "COPY", "drop_copy_of": ["MEMBER1"], "d_limit_restatements": not restatements},
    ]


@pytest.mark.parametrize("wanted", [True, False])
def test_each_session_chooses_whether_it_gets_restatements(wanted):
    venue = quoted(fix={"sessions": sessions(wanted)})
    peer, copy = venue.member(), venue.member("COPY")
    peer.order("a", D_LIMIT)
    copy.take()
    venue.operate(UNSTABLE)
    assert pick(peer.take(), 150, 109) == (["D -"] if wanted else [])
    assert pick(copy.take(), 150, 109) == ([] if wanted else ["D MEMBER1001"])


@pytest.mark.parametrize(("before", "after"), [(True, True), (True, False), (False, True)])
def test_owed_restatements_outlast_a_crash_and_a_change_of_settings(before, after):
    venue = quoted(fix={"sessions": sessions(before)})
    peer = venue.member()
    peer.raw(b"".join(peer.new(number, D_LIMIT) for number in range(520)))
    venue.gateway._entry.report(venue.submit(UNSTABLE, None))  # it sends 500 at once
    venue.seal()
    assert venue.gateway.is_busy
    venue.crash(sessions=sessions(after))
    peer = peer.again()
    peer.logon()
    restated = [each for each in peer.send("2", {7: 1, 16: 0}) if each.get(150) == "D"]
    expected = [*(range(500) if before else ()), *(range(500, 520) if after else ())]
    assert pick(restated, 11, 9690) == [f"{number} 10.09" for number in expected]
    assert len(set(pick(restated, 17))) == len(expected)


def test_a_retail_order_trades_with_a_provider():
    venue = quoted(cancel_on_disconnect="none")
    provider = venue.member()
    provider.order("a", PROVIDER)
    provider = restart(venue, provider)
    taker = venue.member("MEMBER2")
    assert pick(taker.order("plain", RETAIL | {9416: None}), 150) == ["0", "4"]
    fills = taker.order("r", RETAIL | {38: 50})[1:] + provider.take()
    assert pick(fills, 32, 31, 9416, 9730) == ["50 10.12 R TIR", "50 10.12 T MIA"]
    venue.operate(BreakTrade(1))
    assert pick(taker.take() + provider.take(), 35, 9730) == ["UCC TIR", "UCC MIA"]


@pytest.mark.parametrize("missed", [{47: "P"}, {59: 0}, {40: 2, 18: "i", 44: "10.12"}])
def test_a_retail_order_that_misses_a_condition_is_ordinary(missed):
    venue = quoted()
    maker = venue.member()
    maker.order("provider", PROVIDER)
    maker.order("plain", PROVIDER | {9416: None})
    assert pick(venue.member("MEMBER2").order("r", RETAIL | missed), 9416, 9730)[1] == "R TI"
    assert pick(maker.take(), 11, 9730) == ["plain MI"]


def test_a_session_may_be_barred_from_retail_orders():
    peer = quoted(retail_orders=False).member()
    [refused] = peer.order("r", RETAIL)
    assert (refused[150], "ExtendedExecInst(9416) R" in refused[58]) == ("8", True)
    assert pick(peer.order("p", PROVIDER), 150) == ["0"]


@pytest.mark.parametrize(
    ("order", "change", "tag"),
    [
        (PROVIDER | {9416: None}, {9416: "T"}, 9416),
        (PROVIDER, {9416: "R"}, 9416),
        (RANDOM, {8020: 100}, 8020),
        (RANDOM, {8020: 0}, 8020),
        (RANDOM | {8020: None}, {8020: 100}, 8020),
        (D_LIMIT, {18: "i"}, 18),
        (OFFSET, {18: "P"}, 18),
        (PROVIDER, {211: "0.01"}, 211),
    ],
)
def test_what_a_replace_cannot_change(order, change, tag):
    peer = quoted().member()
    peer.order("a", order)
    [refused] = peer.replace("b", "a", order | change)
    assert (refused[35], f"({tag})" in refused[58]) == ("9", True)
    assert pick(peer.replace("c", "a", order), 150) == ["5"]


@pytest.mark.parametrize(("strict", "answer"), [(False, "8 T"), (True, "9 -")])
def test_a_replace_that_leaves_out_the_provider_tag_does_not_remove_it(strict, answer):
    peer = quoted(strict=strict).member()
    peer.order("a", PROVIDER)
    assert pick(peer.replace("b", "a", PROVIDER | {9416: None}), 35, 9416) == [answer]


def test_a_random_display_of_the_whole_order_stays_whole():
    venue = quoted(max_hidden_orders=1, cancel_on_disconnect="none")
    peer = venue.member()
    peer.order("a", RANDOM | {38: 400})
    peer = restart(venue, peer)
    assert pick(peer.replace("b", "a", RANDOM | {111: 1000}), 150, 111) == ["5 1000"]
    assert pick(peer.order("c", RANDOM), 150) == ["0"]


def test_d_limit_orders_count_as_hidden():
    peer = quoted(max_hidden_orders=1).member()
    answers = peer.order("a", D_LIMIT) + peer.order("b", D_LIMIT) + peer.order("c", OFFSET)
    assert pick(answers, 150, 103) == ["0 -", "8 3", "8 3"]
    assert "1 D-Limit, pegged" in answers[1][58]
    peer.cancel("x", "a")
    assert pick(peer.order("d", D_LIMIT), 150) == ["0"]


@pytest.mark.parametrize(
    ("shown", "spread", "least"), [(400, 200, 200), (60, 50, 10), (150, 100, 100)]
)
def test_refills_go_by_the_smallest_draw(shown, spread, least):
    peer = Venue(max_refills=10).member()
    order = {111: shown, 8020: spread, 38: 10 * least}
    over = order | {38: 10 * least + 1}
    answers = peer.order("a", order) + peer.order("b", over) + peer.replace("c", "a", over)
    assert pick(answers, 35, 150, 103) == ["8 0 -", "8 8 3", "9 - -"]
    assert "DisplayRange(8020)" in answers[2][58]
