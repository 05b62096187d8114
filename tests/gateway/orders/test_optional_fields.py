"""Fields that a request may carry or leave out, and those that its answers repeat."""

from xml.etree import ElementTree

import pytest

from tests.gateway.support import WALL, Venue, pick, stamp
from tests.peers.quickfix_member import DICTIONARIES

STOCK = ElementTree.parse(DICTIONARIES["fix42"]).getroot()
FIELDS = {field.get("name"): field for field in STOCK.find("fields")}
SAMPLES = {"UTCTIMESTAMP": stamp(WALL), "LOCALMKTDATE": "20260105", "MONTHYEAR": "202601"}
# Other tests give these their meaning.
SERVED = {18, 38, 44, 47, 59, 65, 110, 111, 126}
CHANGE_THE_ORDER = {99, 152, 168, 192, 193, 200, 201, 202, 205, 206, 210, 211, 388, 389, 432}


def sample(name):
    field = FIELDS[name]
    value = field[0].get("enum") if len(field) else SAMPLES.get(field.get("type"), "1")
    length = sample(f"{name}Len") if field.get("type") == "DATA" else {}
    return length | {int(field.get("number")): value}


def optional_fields(type):
    for node in STOCK.find(f"messages/message[@msgtype='{type}']"):
        fields = sample(node.get("name"))
        for member in node:
            fields |= sample(member.get("name"))
        if node.get("required") == "N" and not SERVED & set(fields):
            yield fields


@pytest.mark.parametrize("type", "DFG")
def test_each_stock_field_is_taken_or_refused_by_name(type):
    peer = Venue(dialect="fix42").member()
    for number, fields in enumerate(optional_fields(type)):
        answers = peer.order(number, fields if type == "D" else {})
        if type != "D":
            answers = (peer.cancel if type == "F" else peer.replace)(f"x{number}", number, fields)
        [answer] = answers
        if type != "F" and (refused := CHANGE_THE_ORDER & set(fields)):
            assert answer[35] in "89" and f"({refused.pop()})" in answer[58]
        else:
            assert answer.get(150) == {"D": "0", "F": "4", "G": "5"}[type], (fields, answer)
    assert number > 25


@pytest.mark.parametrize(("fields", "tag"), [({121: "Y"}, 121), ({38: None, 152: 5000}, 152)])
def test_an_order_for_something_else_is_refused_by_name(fields, tag):
    [answer] = Venue(dialect="fix42").member().order("a", fields)
    assert (answer[150], f"({tag})" in answer[58]) == ("8", True)


def test_a_stock_replace_may_send_only_what_changes():
    venue = Venue(dialect="fix42", cancel_on_disconnect="none")
    peer = venue.member()
    peer.order("a", {1: "ACCT"})
    bare = {18: None, 47: None, 59: None, 38: None, 44: None}
    answers = peer.replace("b", "a", bare | {44: "10.01"})
    answers += peer.replace("c", "b", bare | {38: 300})
    venue.crash()
    peer = peer.again()
    peer.logon()
    answers += peer.cancel("d", "c")
    assert pick(answers, 150, 38, 44, 1) == [
        "5 100 10.01 ACCT", "5 300 10.01 ACCT", "4 300 10.01 ACCT",
    ]  # fmt: skip
    assert pick(peer.replace("e", "d", bare | {40: None}), 35, 371) == ["3 40"]


def test_iex_needs_the_size_in_a_replace():
    peer = Venue().member()
    peer.order("a")
    assert pick(peer.replace("b", "a", {38: None}), 35, 371, 373) == ["3 38 1"]


@pytest.mark.parametrize("value", ["9", "X", "AUTO", None])
def test_any_handl_inst_is_ignored(value):
    assert pick(Venue().member().order("a", {21: value}), 150) == ["0"]


@pytest.mark.parametrize(("revision", "account"), [(1, "-"), (2, "ACCT")])
def test_a_cancel_reject_repeats_the_orders_account(revision, account):
    peer = Venue(revision=revision).member()
    peer.order("a", {1: "ACCT"})
    answers = peer.cancel("b", "a", {54: 2}) + peer.replace("c", "a", {44: "10.005", 1: "NEW"})
    assert pick(answers, 35, 1) == [f"9 {account}"] * 2


@pytest.mark.parametrize(("dialect", "group"), [("iex", "G1D"), ("fix42", "-")])
def test_only_anti_internalization_repeats_the_group(dialect, group):
    peer = Venue(dialect=dialect).member()
    peer.order("a", {38: 300, 7928: "G1D"})
    answers = peer.order("s", {54: 2, 7928: "G1D"})
    assert sorted(pick(answers, 150, 7928)) == ["0 -", f"4 {group}", f"D {group}"]
    assert pick(peer.cancel("x", "a"), 150, 7928) == ["4 -"]


@pytest.mark.parametrize(("revision", "floor"), [(1, "-"), (2, "100")])
def test_max_floor_lasts_through_a_replace(revision, floor):
    peer = Venue(revision=revision).member()
    peer.order("a", {111: 100})
    assert pick(peer.replace("b", "a", {44: "10.01"}), 150, 111) == [f"5 {floor}"]


@pytest.mark.parametrize(
    ("fields", "tag"),
    [
        ({18: None}, 18), ({47: None}, 47), ({59: None}, 59), ({15: "EUR"}, 15), ({63: 1}, 63),
        ({8484: "x" * 21}, 8484), ({40: 1, 44: None, 59: 7, 111: 100}, 111),
    ],
)  # fmt: skip
def test_only_a_strict_session_refuses_these_orders(fields, tag):
    assert pick(Venue().member().order("a", fields), 150) == ["0"]
    [answer] = Venue(strict=True).member().order("a", fields)
    assert (answer[150], f"({tag})" in answer[58]) == ("8", True)


def test_a_strict_session_needs_whole_cancels_and_replaces():
    peer = Venue(strict=True).member()
    peer.order("a")
    assert pick(peer.cancel("b", "a") + peer.replace("c", "a", {47: None}), 35, 58) == [
        "9 OrderQty(38) is required",
        "9 Rule80A(47) is required",
    ]
    assert pick(peer.cancel("d", "a", {38: 100}), 150) == ["4"]
