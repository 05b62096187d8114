import gzip
import json
import os
import pty
import signal
import subprocess
from contextlib import suppress

import pytest
from rich.console import Console

from crossbook.engine.events import public as e
from crossbook.engine.terms import Auction, Bell
from crossbook.engine.times import SECOND
from crossbook.marketdata import messages as m
from crossbook.marketdata.pcap import PcapWriter, read_updates
from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.view import MarketView
from crossbook.tools.cli import main
from crossbook.tools.feed_screen import line, screen
from tests.marketdata.support import MIDNIGHT, NOON, Feeds, bell, listed, trade
from tests.marketdata.test_capture import file_of, quote, segment
from tests.marketdata.test_deep_plus import ORDERS
from tests.marketdata.test_publisher import information
from tests.venue.support import CROSSBOOK, Server


@pytest.fixture
def capture(tmp_path):
    feeds = Feeds(bell(), listed(), listed("[B]X"), bell(Bell.REGULAR))
    feeds.batch(
        trade(7, 1200, Auction.OPENING),
        e.Depth(NOON, "ZIEXT", True, 100_000, 300, True),
        e.Quote(NOON, "ZIEXT", 100_000, 300, 0, 0, True, True),
        information(),
    )
    with PcapWriter(tmp_path / "day.pcap") as writer:
        for _, data in feeds.sent:
            writer.write(data)
    return tmp_path / "day.pcap"


@pytest.fixture
def watch(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main(["watch", *map(str, arguments)])
        out, err = capsys.readouterr()
        return end.value.code, out.splitlines(), err

    return run


def test_a_capture_as_lines(watch, capture):
    status, lines, _ = watch("--pcap", capture, "--symbol", "ziext")
    assert (status, len(lines), lines[0]) == (0, 11, "# TOPS channel 1: session 0x4fea0001")
    assert lines[-3:] == [
        "12:00:00.000000000 ZIEXT    trade 1,200 @ 10.01, id 7, cross",
        "12:00:00.000000000 ZIEXT    quote bid 300 @ 10.00, ask -",
        "12:00:00.000000000 ZIEXT    closing auction at 16:00:00: indicative 0.0012, "
        "reference 0.0011, paired 900, imbalance 200 sell, book 0.0013, "
        "collars 0.0015-0.0016 around 0.0014, extension 1",
    ]


def test_a_capture_as_json(watch, capture):
    _, lines, _ = watch("--pcap", capture, "--feed", "deep", "--json")
    assert json.loads(lines[-2]) == {
        "type": "PriceLevelUpdate", "feed": "DEEP", "channel": 1, "session": 0x4FEA0001,
        "sequence": 12, "side": "8", "complete": 1, "time": MIDNIGHT + NOON, "symbol": "ZIEXT",
        "size": 300, "price": "10.00",
    }  # fmt: skip


def test_deep_plus_in_words_and_with_ids_that_javascript_keeps(watch, tmp_path):
    orders = [bytes.fromhex(text) for text, _ in ORDERS]
    (tmp_path / "a").write_bytes(file_of(segment(1, *orders, protocol=Protocol.DEEP_PLUS)))
    _, lines, _ = watch("--pcap", tmp_path / "a", "--feed", "deep+")
    assert [lines[0], *(one[19:] for one in lines[1:])] == [
        "# DEEP+ channel 1: session 0x00000001",
        "ZIEXT    order 27866022694354955 added, ask 100 @ 10.05",
        "ZIEXT    order 27866022694354955 now 50 @ 10.05, keeps its place",
        "ZIEXT    order 27866022694354955 traded 20 @ 10.10, id 7, odd lot",
        "ZIEXT    order 27866022694354955 deleted",
        "ZIEXT    book cleared",
    ]
    fill = json.loads(watch("--pcap", tmp_path / "a", "--json")[1][3])
    assert (fill["feed"], fill["order_id"], fill["trade_id"]) == ("DEEP+", "27866022694354955", "7")
    assert "holds no TOPS packets, only DEEP+" in watch("--pcap", tmp_path / "a", "--feed=tops")[2]


def test_tops_1_5_is_tops_until_1_6_is_heard(watch, tmp_path):
    old, new = Protocol.TOPS_1_5, Protocol.TOPS
    parts = [segment(n, quote("A"), protocol=one) for n in (1, 2) for one in (old, new)]
    (tmp_path / "a").write_bytes(file_of(*parts))
    _, lines, _ = watch("--pcap", tmp_path / "a", "--feed", "tops", "--json")
    assert [json.loads(one)["feed"] for one in lines] == ["TOPS 1.5"] * 2 + ["TOPS"] * 3


def test_a_symbol_is_chosen_in_any_case(watch, tmp_path):
    names = ["B", "aBc", "ABCD", "ABC"]
    (tmp_path / "a").write_bytes(file_of(*(segment(n, quote(s)) for n, s in enumerate(names, 1))))
    _, lines, _ = watch("--pcap", tmp_path / "a", "--symbol", "abc")
    assert [one.split()[1] for one in lines[1:]] == ["aBc", "ABC"]


def test_a_pipe_is_shown_as_it_comes_and_ctrl_c_ends_the_wait(capture):
    command = [*CROSSBOOK, "watch", "--pcap", "-", "--symbol", "ZIEXT"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as piped:
        piped.stdin.write(capture.read_bytes())
        piped.stdin.flush()
        lines = [piped.stdout.readline() for _ in range(11)]
        piped.send_signal(signal.SIGINT)
        assert piped.wait(60) == 0
    assert b"closing auction" in lines[-1]


def test_a_gzipped_pipe_that_is_cut_short(capture):
    data = gzip.compress(capture.read_bytes())[:-4]
    run = subprocess.run([*CROSSBOOK, "watch", "--pcap", "-"], input=data, capture_output=True)
    assert (run.returncode, run.stdout.count(b"\n")) == (2, 16)
    assert run.stderr.startswith(b"crossbook: standard input: packet 5: the gzip data is damaged")


def test_the_screen_fits_80_columns_and_keeps_markup_as_text(capture):
    view, console = MarketView(), Console(width=80)
    for update in read_updates(capture):
        view.apply(update)
    with console.capture() as printed:
        console.print(screen(view, MIDNIGHT + NOON + SECOND))
    rows = [" ".join(row.split()) for row in printed.get().splitlines()]
    assert rows[0] == "2026-01-05 12:00:01 New York regular"
    assert "ZIEXT closing +1 239:59 0.0012 900 200 sell 0.0015-0.0016" in rows
    assert "ZIEXT auction 300 @ 10.00 - 10.01 1,200 -" in rows
    assert "[B]X regular - - - 0 -" in rows


def test_control_codes_never_reach_the_terminal():
    assert line(m.TradingStatus("H", MIDNIGHT, "\x1b[2J", "\n")).endswith(
        "?[2J     status halted (?)"
    )


def test_a_cut_capture_shows_what_it_has_and_then_the_cause(watch, capture):
    capture.write_bytes(capture.read_bytes()[:-1])
    status, lines, error = watch("--pcap", capture)
    assert (status, len(lines)) == (2, 16)
    assert error == f"crossbook: {capture}: packet 4: the file ends in the middle of it\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--pcap missing.pcap", "missing.pcap: No such file"),
        ("--listen nowhere", "'nowhere' is not an address"),
        ("--listen 127.0.0.1:0 --gap-fill 9", "'9' is not an address"),
        ("--gap-fill 127.0.0.1:1", "--gap-fill: goes only with --listen"),
        ("--pcap a --listen b", "--pcap: goes only with"),
        ("--pcap a --speed nan", "--speed: must be above 0"),
        ("--feed deep+", "--feed deep+: goes only with --pcap"),
        ("--config missing.toml", "missing.toml"),
    ],
)
def test_bad_input(watch, arguments, cause):
    status, lines, error = watch(*arguments.split())
    assert (status, lines, error.count("\n")) == (2, [], 1)
    assert cause in error


def test_joining_a_real_venue_late_on_a_terminal_and_off_one(tmp_path):
    with Server(tmp_path, "--clock", "2026-01-05T15:55:00", "--speed", "0") as server:
        tops = f'tops = ["127.0.0.1:{server.tops_port}"]'
        (tmp_path / "watch.toml").write_text(
            f'[feed]\n{tops}\ntops_gap_fill = "127.0.0.1:{server.tops_gap_fill_port}"'
        )
        command = [*CROSSBOOK, "watch", "--seconds", "60"]
        deep = ["--listen", f"127.0.0.1:{server.deep_port}"]
        deep += ["--gap-fill", f"127.0.0.1:{server.deep_gap_fill_port}"]
        terminal, its_end = pty.openpty()
        environ = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30"}
        drawn = subprocess.Popen(
            [*command, "--config", tmp_path / "watch.toml"], stdout=its_end, env=environ
        )
        os.close(its_end)
        with subprocess.Popen(command + deep, stdout=subprocess.PIPE, text=True) as piped, drawn:
            lines = [piped.stdout.readline() for _ in range(3)]
            shown = b""
            while b"5:00 " not in shown or b"Indicative" not in shown:
                shown += os.read(terminal, 65_536)
            piped.send_signal(signal.SIGINT)
            drawn.send_signal(signal.SIGINT)
            piped.stdout.read()
            with suppress(OSError):
                while os.read(terminal, 65_536):
                    pass
        os.close(terminal)
    assert (piped.returncode, drawn.returncode) == (0, 0)
    assert lines[0].startswith("# DEEP channel 1: session 0x4fea")
    assert lines[1].endswith("start of messages\n")
    assert b"2026-01-05 15:55:00" in shown
