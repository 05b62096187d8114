import re
from dataclasses import replace
from pathlib import Path

import pytest

from crossbook.engine.rules import Rules
from crossbook.engine.terms import Widening
from crossbook.engine.times import time_of_day
from crossbook.inputs.errors import BadInput
from crossbook.venue.settings.loader import known_keys, load_settings


def load(tmp_path, text, encoding="utf-8", **environ):
    path = tmp_path / "settings.toml"
    path.write_bytes(text.encode(encoding))
    return load_settings(path, environ)


LIVE_RULES = Rules(
    max_matches_at_once=10_000,
    max_passes_at_once=1_000_000,
    max_repricings_at_once=500_000,
    max_sliding_orders=25_000,
    max_price_levels=10_000,
    max_peg_offsets=100,
)


def test_the_defaults():
    settings = load_settings(None, {})
    assert (settings.fix.listen, settings.fix.comp_id) == ("127.0.0.1:9878", "IEXG")
    assert [each.comp_id for each in settings.fix.sessions] == ["MEMBER1", "MEMBER2", "MEMBER3"]
    assert (settings.http.listen, settings.journal.sync) == ("127.0.0.1:8080", True)
    assert settings.rules == LIVE_RULES
    assert [(each.symbol, each.listed, each.previous_close) for each in settings.symbols] == [
        ("ZIEXT", True, 100_000),
        ("ZEXIT", True, 200_000),
        ("ZXIET", True, 1_000_000),
        ("ZVZZT", False, 100_000),
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_overrides_key_by_key_and_a_list_whole(tmp_path, encoding):
    (tmp_path / "mine.csv").write_text("symbol\nABC\n")
    text = """symbols = "mine.csv"
        [fix]
        Comp_ID = "VENUE"
        [[fix.sessions]]
        comp_id = "ONLY"
        max_order_value = 1000.50
        [rules]
        open_at = 09:45:00
        lock_out_seconds = 0.5
        auction_collar_minimum_price = "$0.25"
        volatility_widening = "reference"
    """
    settings = load(tmp_path, text.replace("\n", "\r\n"), encoding)
    assert (settings.fix.comp_id, settings.fix.listen) == ("VENUE", "127.0.0.1:9878")
    assert [(s.comp_id, s.max_order_value) for s in settings.fix.sessions] == [("ONLY", 1000.5)]
    assert [each.symbol for each in settings.symbols] == ["ABC"]
    assert settings.rules == replace(
        LIVE_RULES,
        open_at=time_of_day(9, 45),
        lock_out_ns=500_000_000,
        auction_collar_minimum_price=2_500,
        volatility_widening=Widening.REFERENCE,
    )


def test_the_environment_overrides_the_file(tmp_path):
    settings = load(
        tmp_path,
        '[fix]\ncomp_id = "FILE"\nlisten = "127.0.0.1:1"',
        CROSSBOOK_FIX_COMP_ID="1234",
        CROSSBOOK_FIX_SESSIONS='[{comp_id = "ENV"}]',
        CROSSBOOK_FEED__TOPS="127.0.0.1:5, 127.0.0.1:6",
        CROSSBOOK_JOURNAL_SYNC="False",
        CROSSBOOK_RULES_OPEN_AT="09:45:00",
        CROSSBOOK_RULES_MAX_ORDER_SHARES="500",
        CROSSBOOK_FIX_SERVICE_HOST="10.0.0.1",  # Kubernetes names variables after services
    )
    assert (settings.fix.comp_id, settings.fix.listen) == ("1234", "127.0.0.1:1")
    assert [each.comp_id for each in settings.fix.sessions] == ["ENV"]
    assert settings.feed.tops == ("127.0.0.1:5", "127.0.0.1:6")
    assert settings.journal.sync is False
    assert settings.rules == replace(LIVE_RULES, open_at=time_of_day(9, 45), max_order_shares=500)


SESSION = '[[fix.sessions]]\ncomp_id = "A"\n'


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ('[fix]\nlisen = "x"', 'line 2: fix.lisen: no such setting; did you mean "listen"?'),
        ("[jornal]", 'line 1: jornal: no such setting; did you mean "journal"?'),
        ("[fix]\nsync = false", "line 2: fix.sync: no such setting; it belongs in [journal]"),
        ('[http]\nsymbols = "a"', "it belongs at the top of the file"),
        ('[journal]\nsync = "no"', "line 2: journal.sync: expected true or false, not text"),
        ('[fix]\nlisten = "9878"', "line 2: fix.listen: '9878' is not an address"),
        ('[feed]\ntops = ["nowhere"]', "line 2: feed.tops: 'nowhere' is not an address"),
        ("[fix]\nlisten = 127.0.0.1:9878", "line 2: listen: text needs quotes"),
        ("[fix]\ncomp_id = \u201cA\u201d", "line 2: it has curly quotes"),
        ("fix = 1", "line 1: fix: expected a table"),
        ("symbols = 1", "line 1: symbols: expected the name of a CSV file"),
        ('symbols = "gone.csv"', "line 1: symbols: there is no file"),
        (f'{SESSION}cancel_on_disconnect = "x"', "expected one of continuous, all, none"),
        (f"{SESSION}{SESSION}mpd = 1", "line 5: fix.sessions[1].mpd: no such setting; did you"),
        (f'{SESSION}dialect = "x"', "line 3: fix.sessions[0].dialect: unknown value 'x'"),
        (f'{SESSION}password_env = "NOT_SET"', "line 3: fix.sessions[0].password_env"),
        ('[[fix.sessions]]\nmpid = "A"', "line 1: fix.sessions[0]: it needs comp_id"),
        (SESSION + SESSION, "two sessions have the comp_id A"),
        ('[rules]\nopen_at = "07:00:00"', "rules.pre_market_at: it must be before open_at"),
        ("[rules]\nlock_out_seconds = -1", "line 2: rules.lock_out_seconds: it must be above"),
        ("[rules]\nlock_out = 1", 'did you mean "lock_out_seconds"?'),
    ],
)
def test_an_error_names_the_line_and_the_key(tmp_path, text, error):
    with pytest.raises(BadInput, match=re.escape(error)) as raised:
        load(tmp_path, text)
    assert str(raised.value).startswith(str(tmp_path))


def test_a_bad_variable_is_named(tmp_path):
    with pytest.raises(BadInput, match=r"^CROSSBOOK_FIX_LISTN: .* mean CROSSBOOK_FIX_LISTEN"):
        load(tmp_path, "", CROSSBOOK_FIX_LISTN="127.0.0.1:1")
    with pytest.raises(BadInput, match=r"^CROSSBOOK_JOURNAL_SYNC: journal.sync: expected true"):
        load(tmp_path, "", CROSSBOOK_JOURNAL_SYNC="perhaps")


@pytest.mark.parametrize(
    "line", ["password = hunter2", 'password = "hunter2', 'pasword = "hunter2"']
)
def test_an_error_never_quotes_a_password(tmp_path, line):
    with pytest.raises(BadInput) as raised:
        load(tmp_path, SESSION + line)
    assert "hunter2" not in str(raised.value)


def test_every_setting_is_documented():
    page = (Path(__file__).parents[3] / "docs" / "settings.md").read_text()
    keys = [key for table, keys in known_keys().items() if table for key in keys]
    assert [key for key in keys if f"`{key}`" not in page] == []


def test_a_sessions_choices_are_read_in_any_letter_case(tmp_path):
    text = f'{SESSION}dialect = "FIX42"\ncancel_on_disconnect = "None"'
    [session] = load(tmp_path, text).fix.sessions
    assert (session.dialect, session.cancel_on_disconnect) == ("fix42", "none")
