"""Made-up rows in the layouts of public lists."""

import json
import re

import pytest

from crossbook.engine.commands.operator import ListSymbol
from crossbook.inputs.errors import BadInput
from crossbook.venue.settings import load_settings
from crossbook.venue.settings.symbols import read_symbol_list
from tests.venue.support import Server

NASDAQ = """\
Symbol|Security Name|Market Category|Test Issue|Financial Status|Round Lot Size|ETF|NextShares\r
AAAA|First Example Inc. - Common Stock|Q|N|N|100|N|N\r
BBBB|Second Example, Inc. - Common Stock|G|N|N|40|N|N\r
File Creation Time: 0105202608:00|||||||\r
"""
OTHER = """\
ACT Symbol|Security Name|Exchange|CQS Symbol|ETF|Round Lot Size|Test Issue|NASDAQ Symbol
AAA$B|First "B" Preferred|N|AAApB|N|10|N|AAA-B
BBB.U|Second Units|A|BBB.U|N|100|N|BBB=
CCC.W|Third Warrants|N|CCC.WS|N|100|N|CCC+
File Creation Time: 0105202608:00||||||
"""
HOLDINGS = """\
Example Fund
Ticker,EXF
Fund Holdings as of,"Jan 05, 2026"
\xa0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%)
"CASH","A BANK","Financials","Equity","1,500.00","60.00"
"BBB B","SECOND CLASS B","Energy","Equity","900.00","36.00"
"USD","USD CASH","Cash and/or Derivatives","Cash","100.00","4.00"
"-","A RIGHT","Energy","Equity","0.00","0.00"
"ESH6","INDEX MAR 26","Cash and/or Derivatives","Futures","0.00","0.00"
\xa0
"Holdings may change, and are not advice.
Read the prospectus."
"""
DIRECTORY = {
    "RecordID": "SD1", "SymbolinINETSymbology": "ZEXIT-", "SymbolinCQSSymbology": "ZEXITp",
    "TestIssue": "Y", "RoundLotSize": "10", "PreviousOfficialClosingPrice": "10.00",
    "AdjustedPreviousOfficialClosingPrice": "9.09", "FirstDateListed": "2017-09-15",
    "LULDTierIndicator": "2",
}  # fmt: skip


def read(tmp_path, content):
    path = tmp_path / "download"
    path.write_bytes((content if isinstance(content, str) else json.dumps(content)).encode())
    return read_symbol_list(path)


def sec(*tickers):
    return {n: {"cik_str": n, "ticker": each, "title": "A CO"} for n, each in enumerate(tickers)}


def test_nasdaq_listed(tmp_path):
    found = read(tmp_path, NASDAQ)
    assert found.symbols == [ListSymbol("AAAA"), ListSymbol("BBBB", round_lot=40)]
    assert found.notes == (
        'Passed over the columns "Security Name", "Market Category", "Test Issue", '
        '"Financial Status", "ETF" and "NextShares".',
        'Passed over the footer "File Creation Time: 0105202608:00" (line 4).',
    )


@pytest.mark.parametrize("delimiter", [",", "|", None])
def test_the_iex_listed_symbol_directory(tmp_path, delimiter):
    content = [DIRECTORY]
    if delimiter:
        content = f"{delimiter.join(DIRECTORY)}\n{delimiter.join(DIRECTORY.values())}"
    assert read(tmp_path, content).symbols == [ListSymbol("ZEXIT-", True, 90_900, 2, 10)]


@pytest.mark.parametrize(
    ("content", "symbols", "reported"),
    [
        (OTHER, "AAA-B BBB= CCC+", ["File Creation Time"]),
        ("ACT Symbol,Company Name\nAAA$B,One\nCCC.W,Two\n", "AAA-B CCC+", ["as AAA-B"]),
        ("CQS Symbol\nAAApB\nCCC.WS.A\n", "AAA-B CCC+A", ["as CCC+A"]),
        (
            [
                {"symbol": "A", "name": "One", "isEnabled": True, "iexId": 2},
                {"symbol": "B", "name": "Two", "isEnabled": False, "iexId": 3},
                {"symbol": "NINECHARS", "name": "", "isEnabled": True, "iexId": None},
            ],
            "A",
            ['not enabled for trading: "B" (entry 2)', 'over 8 characters: "NINECHARS"'],
        ),
        ([{"Symbol": "A+", "Issuer": "One", "isEnabled": "1"}], "A+", ['"Issuer"']),
        ("Symbol,Date,isEnabled\nA,2026-01-05,Y\nB,2026-01-05,N\n", "A", ['"B" (line 3)']),
        (
            sec("AAA", "BBB-B", "AAA", "CCC-PA", "DDD-WT", "EEE-UN"),
            "AAA BBB.B CCC-A DDD+ EEE=",
            ['came before: "AAA" (entry 3)', '"BBB-B" as BBB.B'],
        ),
        (
            {
                "fields": ["cik", "name", "ticker", "exchange"],
                "data": [[1, "One", "A", None], [2, "Two", None, None]],
            },
            "A",
            ["with no symbol: entry 2"],
        ),
        (
            ",Symbol,Security,GICS Sector,Date added,CIK\n0,BBB.B,Two,Financials,1976-06-30,2\n",
            "BBB.B",
            ['"GICS Sector"', "the first column"],
        ),
        ("#,Company,Symbol,Weight\n1,One,A,7%\n", "A", ['"Weight"']),
        (
            HOLDINGS,
            "CASH BBB.B",
            ['"Example Fund" (lines 1 to 3)', '"USD" (line 8) and "ESH6"', "(lines 12 to 13)"],
        ),
        ("Symbol,Shares\nTOTL,1\nSUM,2\nALL,3\nTOTAL,6\n", "TOTL SUM ALL", ['totals: "TOTAL"']),
        ("Symbol,Shares\nA,1\nSubtotal,1\nB,2\nGrand Total,3\n", "A B", ["2 rows of totals"]),
        ("Name,Symbol,Shares\nOne,A,1\nTotal,,1\n", "A", ['totals: "Total" (line 3)']),
        ("Symbol,Sector\nA,Oil\nTOTAL,Energy\n", "A TOTAL", []),
        ("Symbol,Delisted,Previous Close Date\nA,no,2026-01-02\n", "A", ['"Delisted"']),
        ("symbol,round_lot\nA,100\nTotal,100\n", "A", ['"Total" (line 3)']),
        # Earlier releases took these two.
        ("symbol,round_lot\nA,100\nSUM,100\n", "A SUM", []),
        (
            "symbol,listed,previous_close,luld_tier,round_lot,isEnabled,ticker\nA-B,,,,,false,C\n",
            "A-B",
            ['"isEnabled" and "ticker"'],
        ),
    ],
)
def test_what_is_listed_and_what_is_reported(tmp_path, content, symbols, reported):
    found = read(tmp_path, content)
    assert found.symbols and [each.symbol for each in found.symbols] == symbols.split()
    assert all(each.listed for each in found.symbols)
    assert [words for words in reported if words not in " ".join(found.notes)] == []


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (NASDAQ.replace("|100|", "|many|"), "line 2: round_lot: expected a whole number"),
        (NASDAQ.replace("AAAA", "Not a symbol"), "line 2: symbol: a symbol is 1 to 8"),
        (NASDAQ.replace("BBBB", "AAAA"), "line 3: symbol: AAAA is in the list twice"),
        (NASDAQ + "CCCC|Third|Q|N|N|100|N|N\n", "line 4: symbol: a symbol is 1 to 8"),
        ([{"symbol": "A", "isEnabled": "soon"}], "entry 1: isEnabled: expected true or false"),
        ([{"symbol": "A", "isEnabled": False}], "no symbol to list, but 1 row not enabled"),
        ([{"symbol": "A"}, {"name": "Two"}], "entry 2: symbol: it is empty"),
        ([{"symbol": ["A"]}], 'entry 1: "symbol" holds a list'),
        ([{"name": "One"}], "no column is called symbol or ticker"),
        ({"error": "Forbidden"}, 'entry 1 is "Forbidden", not an object'),
        ({"fields": ["cik", "ticker"], "data": [[1]]}, "entry 1 is not a list of 2 values"),
        (json.dumps(sec("A", "B"))[:-9], "not valid JSON: it is cut short"),
        ('// saved today\n{"fields": ["cik", "ticker", "name"]}', "line 1, column 1: not valid"),
    ],
)
def test_a_download_may_still_be_bad(tmp_path, content, error):
    with pytest.raises(BadInput, match=re.escape(error)):
        read(tmp_path, content)


@pytest.mark.parametrize(("content", "line"), [(NASDAQ, 3), (OTHER, 4), (HOLDINGS, 7)])
def test_a_row_that_is_cut_short_is_refused(tmp_path, content, line):
    *before, row = content.replace("\r", "").split("\n")[:line]
    # A cut in a last column that is not read loses nothing.
    end = len(row) if content is OTHER else max(map(row.rfind, ",|")) + 1
    for length in range(2, end):
        with pytest.raises(BadInput, match=f"line {line}: "):
            read(tmp_path, "\n".join([*before, row[:length]]))


def test_a_long_list_on_one_line_has_short_notes(tmp_path):
    found = read(tmp_path, sec(*(f"S{n // 2}" for n in range(4_000))))
    assert len(found.symbols) == 2_000
    assert found.notes[-1].endswith('"S4" (entry 10) and 1,995 more.')


def test_serve_logs_what_was_passed_over(tmp_path):
    assert load_settings(None, {}).symbol_notes == ()
    with Server(tmp_path, "--clock", "2026-01-05T12:00:00", symbols=NASDAQ) as server:
        assert server.await_log("Passed over the footer")["file"].endswith("symbols.csv")


def test_a_nasdaq_list_with_no_footer_may_be_cut_short(tmp_path):
    found = read(tmp_path, NASDAQ.partition("File Creation")[0])
    assert len(found.symbols) == 2 and "cut short" in found.notes[-1]


def test_the_nasdaq_screeners_suffixes_become_the_feeds(tmp_path):
    rows = [f"{each},A Co,$1.00,5" for each in ("BBB/B", "CCC^D", "DDD^", "EEE/WS", "FFF")]
    found = read(tmp_path, "\n".join(["Symbol,Name,Last Sale,Market Cap", *rows]))
    assert [each.symbol for each in found.symbols] == ["BBB.B", "CCC-D", "DDD-", "EEE+", "FFF"]
