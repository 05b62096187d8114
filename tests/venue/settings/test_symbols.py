import re

import pytest

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.terms import StatusReason
from crossbook.inputs.errors import BadInput
from crossbook.scenario.rollover import next_listings
from crossbook.venue.settings.symbols import read_symbols

HEADER = "symbol,listed,previous_close,luld_tier,round_lot\n"
CLEAN = f"{HEADER}NA,true,10.50,1,100\nTRUE,false,1200.00,,10\n"
LISTINGS = [ListSymbol("NA", True, 105_000, 1, 100), ListSymbol("TRUE", False, 12_000_000, 0, 10)]


def read(tmp_path, content):
    path = tmp_path / "symbols.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_symbols(path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.lower(),
        CLEAN.replace("previous_close", "Prev Close").replace("round_lot", "roundlot"),
        CLEAN.replace("symbol", "Ticker").replace(",100", ",1.00E+02"),
        f"{CLEAN}Total,2,1210.50,1,110\n",
        f"{CLEAN}\nSource: our own records\nNotes\n",
        CLEAN.replace("\n", ",sector\n"),
        CLEAN.replace("10.50", '"10,5000"').replace("1200.00", "1.2E+03"),
        CLEAN.upper().replace("_", " "),
        "Symbols, as of Monday\n\n" + CLEAN.replace("\n", "\n,,,,\n# a note\n"),
        CLEAN.replace("10.50", "$10.50").replace("1200.00", '"$1,200.00"'),
        CLEAN.replace(",", " , ").replace("\n", ",\n"),
        CLEAN.replace("\nTRUE", f"\n{HEADER}TRUE"),
        "round_lot,symbol,luld_tier,previous_close,listed\n,NA,1.0,10.5,Y\n10,TRUE,none,1200,no",
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert read(tmp_path, content) == LISTINGS


@pytest.mark.parametrize(
    ("content", "error"),
    [
        ("", "no line is a header"),
        ("NA,true,10.00\n", "no line is a header"),
        (
            "symbol,previus_close\n",
            'line 1: unknown column "previus_close"; did you mean "previous_close"',
        ),
        ("ticker,sector,listd\n", 'unknown column "listd"; did you mean "listed"'),
        ("symbol,LULD teir\n", 'unknown column "LULD teir"; did you mean "luld_tier"'),
        ("symbol,Round Lot Szie\n", 'did you mean "round_lot"'),
        ("symbol,tier\n", 'did you mean "luld_tier"'),
        ("symbl,listed\nA,true\n", 'line 1: unknown column "symbl"; did you mean "symbol"'),
        ("symbol,sector\nA,Oil\nsee the note\nB,Gas\n", "line 3: symbol: a symbol is 1 to 8"),
        ("symbol,sector\nA,Oil\nOOPS\nB,Gas\n", 'line 3: the row ends before "sector"'),
        ("symbol,sector\nA,Oil\nA,Gas\n", "line 3: symbol: A is in the list twice"),
        ("symbol,sector\nA,Oil\nNINECHARS,Gas\n", "line 3: symbol: a symbol is 1 to 8"),
        (f"{CLEAN}BRK B,,,,\n", "line 4: symbol: a symbol is 1 to 8"),
        ("name,ticker\nFirst Inc,A\nSecond Hold", "line 3: symbol: it is empty"),
        ('symbol,name\nA,One\n\n"B,Two and a half\nC,Three\n', "is a closing quote missing?"),
        ("symbol,listed,Listed\n", "line 1: the column listed comes twice"),
        (f"{CLEAN}na,,,,\n", "line 4: symbol: NA is in the list twice"),
        (f"{HEADER}A,maybe,,,\n", "line 2: listed: expected true or false"),
        (f'{HEADER}A,,"1,200",,\n', "line 2: previous_close: expected a price"),
        (f"{HEADER}A,true,10,01,1,100\n", 'line 2: "100" is in column 6'),
        (f"{HEADER}A,10.00\n", "line 2: listed: expected true or false"),
        (f"{HEADER}A,true,1\n", "line 2: the row ends before luld_tier"),
        (f"{HEADER}A,,-1,,\n", "line 2: previous_close:"),
        (f"{HEADER}A,,1.00001,,\n", "line 2: previous_close:"),
        (f"{HEADER}A,,,3,\n", "line 2: luld_tier: expected a whole number from 0 to 2"),
        (f"{HEADER}A,,,,1.000\n", "line 2: round_lot:"),
        (f"{HEADER},true,,,\n", "line 2: symbol: it is empty"),
        (f"{HEADER}#N/A,true,,,\n", 'line 2: symbol: "#N/A" is not a symbol'),
        ('symbol,name\nA,"Open\nB,Quote\n', "is a closing quote missing?"),
        (f"{HEADER}NINECHARS,,,,\n", "line 2: symbol: a symbol is 1 to 8"),
    ],
)
def test_an_error_names_the_line_and_the_column(tmp_path, content, error):
    with pytest.raises(BadInput, match=re.escape(error)):
        read(tmp_path, content)


def test_the_next_days_listings():
    def listing(symbol, close, **others):
        return ListSymbol(symbol, previous_close=close, **others)

    now = [listing("SAME", 10, round_lot=40), listing("SPLIT", 6), listing("ADDED", 7)]
    before = {"SAME": 10, "SPLIT": 10, "REMOVED": 10}
    carried = [
        listing("SAME", 11, halted=StatusReason.NEWS),
        *(listing(symbol, 12) for symbol in ("SPLIT", "REMOVED", "IPO")),
    ]
    assert next_listings(now, carried, before) == [
        listing("SAME", 11, round_lot=40, halted=StatusReason.NEWS),
        listing("SPLIT", 6),
        listing("ADDED", 7),
        listing("IPO", 12),
    ]
