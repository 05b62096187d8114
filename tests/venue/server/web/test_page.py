"""The page in a real browser, against a real `crossbook serve`."""

import pytest

from tests.venue.server.web.browser import CHROMIUM, DRIVER, Browser
from tests.venue.support import Server

pytestmark = pytest.mark.skipif(
    not (CHROMIUM and DRIVER), reason="needs chromium and chromedriver on PATH"
)
MARKUP = "<I>&LT;/"
PAUSED_AT_1545 = ("--clock", "2026-01-05T15:45:00", "--speed", "0")


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("profile")) as running:
        yield running


def visit(browser, server, width=1400):
    browser.open("about:blank")
    browser.errors()
    browser.resize(width, 900)
    browser.open(f"http://127.0.0.1:{server.http_port}/")


def tell(server, path, body):
    status, answer = server.post(path, body)
    assert status == 200, answer


def order(name, side, qty, price, **terms):
    fields = {"id": name, "symbol": "ZIEXT", "side": side, "qty": qty, "price": price}
    return {"do": "order", **fields, **terms}


def test_a_live_close_with_a_restart_and_the_next_day(browser, tmp_path):
    with Server(tmp_path, *PAUSED_AT_1545) as server:
        visit(browser, server)
        browser.expect(".row b", "ZEXIT", "ZIEXT", "ZVZZT", "ZXIET")
        browser.click('.row[href$="ZIEXT"]')
        orders = [
            order("bid", "buy", 300, "10.09"),
            order("ask", "sell", 200, "10.11"),
            order("hidden", "sell", 7777, "10.50", display=0),
            order("b", "buy", 1500, "10.10", tif="on_close"),
            order("s", "sell", 1000, "10.10", tif="on_close"),
        ]
        tell(server, "/api/commands", orders)
        browser.expect("#depth tr", "300 10.09 10.11 200")

        tell(server, "/api/clock", {"to": "15:57:30"})
        browser.expect("#clock, #pace, #countdown", "Clock paused", "15:57:30", "02:30")
        figures = "#indicative_price, #paired_shares, #imbalance_shares, #imbalance_side"
        browser.expect(figures, "10.10", "1,000", "500", "buy")
        # The collars lie 10% of the midpoint beyond the quote.
        browser.expect(".fields dd", "10.10", "10.10", "11.12", "10.10", "9.08", "16:00:00", "0")
        browser.expect("#chart .marked", "10.10")
        assert browser.errors() == []

        server.kill()
        browser.expect("#link", "Reconnecting")
        server.start()
        browser.expect("#link", "Live")
        browser.expect("#depth tr, #countdown", "02:30", "300 10.09 10.11 200")
        assert browser.texts("#chart text")[0] == "15:50"

        browser.errors()
        tell(server, "/api/clock", {"to": "15:59:20", "speed": 40})
        browser.expect("#outcome", "1,000 shares matched")
        browser.expect("#badges, #official_close", "Post-market", "10.10")
        browser.expect("#sales tr", "16:00:00.000 Cross 1,000 10.10")

        tell(server, "/api/clock", {"to": "2026-01-06T08:30:00", "speed": 0})
        browser.expect("#badges, #volume, #previous_close", "Pre-market", "0", "10.10")
        browser.expect("#auction, #sales tr")
        assert browser.errors() == []
        assert server.stop() == 0


def test_thousands_of_symbols_on_a_phone_and_markup_as_text(browser, tmp_path):
    symbols = "symbol,previous_close\n" + "".join(f"S{number:04},10\n" for number in range(3000))
    with Server(
        tmp_path, "--clock", "2026-01-05T07:00:00", "--speed", "0", symbols=symbols
    ) as server:
        tell(server, "/api/commands", {"do": "list", "symbol": MARKUP})
        visit(browser, server, width=360)
        browser.expect("#filters button", "All 3,001", "Traded 0", "In auction 0", "Halted 0")
        browser.expect("#name", MARKUP)
        assert browser.texts(".row b")[0] == MARKUP
        assert browser.texts(".row i, #name i") == []
        assert len(browser.texts(".row")) < 20

        browser.evaluate("document.getElementById('scroller').scrollTo(0, 1e9)")
        browser.expect(".row:last-child b", "S2999")
        browser.type("#search", "s1234\n")
        browser.expect(".row b, #name", "S1234", "S1234")
        tell(server, "/api/commands", {"do": "halt", "symbol": "S1234"})
        browser.expect("#badges span", "Halted", "News pending")
        assert browser.evaluate("document.documentElement.scrollWidth") <= 360
        assert browser.errors() == []
