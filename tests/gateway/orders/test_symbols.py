"""Spellings of a symbol. The pairs are from the symbology table of IEX's FIX specification."""

import pytest

from crossbook.engine.commands.operator import ListSymbol
from tests.gateway.support import Venue, pick

NASDAQ_AND_CMS = [
    (".A", "A"), ("-", "PR"), ("-A", "PRA"), ("+", "WS"), ("+A", "WSA"), ("=", "U"), ("^", "RT"),
    ("#", "WI"), ("$", "WD"), ("*", "CL"), ("%", "CV"), ("~", "TEST"), ("!", "EC"), ("@", "PP"),
    (".A*", "ACL"), (".A#", "AWI"), ("-A#", "PRAWI"), ("-A$", "PRAWD"), ("%*", "CVCL"),
    ("^#", "RTWI"), ("+#", "WSWI"), ("-#", "PRWI"), ("-*", "PRCL"), ("-C*", "PRCCL"), ("-T", "PRT"),
]  # fmt: skip


def listing(*symbols, **options):
    venue = Venue(**options)
    for symbol in symbols:
        venue.operate(ListSymbol(symbol, previous_close=100_000))
    return venue


@pytest.mark.parametrize(("nasdaq", "cms"), NASDAQ_AND_CMS)
def test_all_three_styles_name_one_symbol(nasdaq, cms):
    venue = listing(f"WXYZ{nasdaq}")
    peer = venue.member()
    styles = [{55: f"WXYZ{nasdaq}"}, {55: f"WXYZ {cms}"}, {55: "WXYZ", 65: cms}]
    for number, style in enumerate(styles):
        assert pick(peer.order(number, style), 150, 55) == [f"0 {style[55]}"]
    assert len(venue.exchange.open_orders(f"WXYZ{nasdaq}")) == 3
    for number, style in enumerate(styles):
        assert pick(peer.cancel(f"x{number}", (number + 1) % 3, style), 150) == ["4"]


@pytest.mark.parametrize(("suffix", "by_table"), [("AWI", "XYZ.A#"), ("EC", "XYZ!")])
def test_a_symbol_listed_with_a_dotted_suffix_comes_first(suffix, by_table):
    venue = listing(f"XYZ.{suffix}", by_table, cancel_on_disconnect="none")
    peer = venue.member()
    peer.order("a", {55: "XYZ", 65: suffix})
    assert len(venue.exchange.open_orders(f"XYZ.{suffix}")) == 1
    venue.crash()
    peer = peer.again()
    peer.logon()
    assert pick(peer.cancel("b", "a", {55: by_table}), 35) == ["9"]
    assert pick(peer.cancel("c", "a", {55: f"XYZ {suffix}"}), 150) == ["4"]


@pytest.mark.parametrize(
    ("sent", "meant"),
    [
        ("BRK-B", "BRK.B"), ("BRK/B", "BRK.B"), ("BRKB", "BRK.B"), ("brk.b", "BRK.B"),
        ("brk b", "BRK.B"), ("ziext", "ZIEXT"), ("BAC.PRL", "BAC-L"), ("BAC.L", "BAC-L"),
        ("ACME/WS", "ACME+"), ("far", "FAR"), ("ACME", ""), ("ZIEXT+", ""), ("NOPE", ""),
    ],
)  # fmt: skip
def test_a_reject_names_the_symbol_that_was_probably_meant(sent, meant):
    peer = listing("BRK.B", "BAC-L", "ACME+", elsewhere={"FAR": "east"}).member()
    hint = f". Did you mean {meant}?" if meant else ""
    assert pick(peer.order("a", {55: sent}), 150, 103, 58) == [
        f"8 1 The symbol is not traded here{hint}"
    ]


@pytest.mark.parametrize("suffix", [".A", "-A"])
def test_the_hint_starts_with_the_symbol_that_root_and_suffix_spell(suffix):
    [reject] = listing("XYZ+A", "XYZ-A", "XYZ.A").member().order("a", {55: "XYZ", 65: suffix})
    assert f"Did you mean XYZ{suffix} or " in reject[58]
