"""`crossbook simulate`"""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from crossbook.marketdata.messages import PriceLevelUpdate
from crossbook.marketdata.pcap import read_updates
from tests.simulation.support import level, write_capture
from tests.tools.command_line import run
from tests.venue.support import CROSSBOOK


@pytest.fixture
def quiet(tmp_path):
    """The options for a short day of one symbol."""
    (tmp_path / "quiet.toml").write_text("[market]\nactivity = 0.5\n")
    return "simulate", "--config", str(tmp_path / "quiet.toml"), "--symbol", "ziext"


def test_one_seed_gives_the_same_bytes_in_any_process_and_build(quiet):
    environ = os.environ | {"CROSSBOOK_INTERPRETED": "1", "PYTHONHASHSEED": "random"}
    command = [*CROSSBOOK, *quiet, "--seed", "5", "--json"]
    interpreted = subprocess.run(command, env=environ, capture_output=True, check=True, text=True)
    assert run(*quiet, "--seed", 5, "--json").out == interpreted.stdout
    assert run(*quiet, "--seed", 6, "--json").out != interpreted.stdout


def test_the_summary_tells_of_a_scenarios_auctions(quiet, tmp_path):
    lines = [
        {"do": "day", "date": "2026-03-02"},
        {"at": "11:00:00", "do": "run_to_band", "symbol": "ZIEXT", "band": "upper"},
        {"at": "14:00:00", "do": "news", "symbol": "ziext", "percent": 5},
        {"do": "order", "id": "mine", "symbol": "ZIEXT", "side": "buy", "qty": 1},
    ]
    (tmp_path / "day.jsonl").write_text("\n".join(map(json.dumps, lines)))
    result = run(*quiet, "--scenario", tmp_path / "day.jsonl")
    assert result.lines[0] == "Monday 2026-03-02, simulated with seed 1"
    names = [line.split()[2] for line in result.lines if "Auction matches" in line]
    assert names == ["Opening", "Volatility", "Closing"]
    assert 'news at 14:00:00 was passed over: no symbol "ziext"' in result.err
    assert any(line.startswith("14:00:00") and "mine" in line for line in result.lines)


def test_a_summary_ends_with_its_rate_and_standard_output_does_not_vary(quiet, tmp_path):
    capture = write_capture(tmp_path / "day.pcap", [level("10:00:00", "bid", "10.00", 100)])
    for command in (quiet, ("simulate", "--history", capture)):
        result = run(*command)
        told = re.fullmatch(r"Played in ([\d.]+) s: ([\d,]+) commands a second\.\n", result.err)
        commands = re.search(r"Commands: ([\d,]+)", result.out)[1].replace(",", "")
        seconds = int(commands) / int(told[2].replace(",", ""))
        assert seconds == pytest.approx(float(told[1]), abs=0.006, rel=0.1)
        assert run(*command).out == result.out
        assert run(*command, "--json").err == ""


def levels_in(path):
    found = [each for each in read_updates(path) if isinstance(each, PriceLevelUpdate)]
    return [(each.side, each.price, each.size) for each in found]


def test_a_simulated_days_capture_plays_back_as_history_from_a_pipe(quiet, tmp_path):
    first, second = tmp_path / "first.pcap.gz", tmp_path / "second.pcap"
    crosses = [line for line in run(*quiet, "--pcap", first).lines if "matches" in line]
    command = [*CROSSBOOK, "simulate", "--history", "-", "--pcap", second, "--feed", "deep"]
    again = subprocess.run(command, input=first.read_bytes(), capture_output=True, check=True)
    assert len(crosses) == 2
    assert all(line.partition(" (")[0] in again.stdout.decode() for line in crosses)
    assert set(levels_in(first)) <= set(levels_in(second))


def test_a_cue_that_a_recorded_day_cannot_take_is_warned_of(tmp_path):
    path = write_capture(tmp_path / "day.pcap", [level("10:00:00", "bid", "10.00", 100)])
    cue = {"at": "10:00:00", "do": "news", "symbol": "AAA", "percent": 5}
    (tmp_path / "day.jsonl").write_text(json.dumps(cue))
    result = run("simulate", "--history", path, "--scenario", tmp_path / "day.jsonl")
    assert result.status == 0 and "news at 10:00:00 was passed over" in result.err


def test_a_capture_that_is_cut_short_is_played_and_written_as_far_as_it_goes(tmp_path):
    recorded = [level(f"10:00:0{n}", "bid", "10.00", 100 * n) for n in (1, 2, 3)]
    path = Path(write_capture(tmp_path / "cut.pcap", recorded))
    path.write_bytes(path.read_bytes()[:-5])
    result = run("simulate", "--history", path, "--pcap", tmp_path / "out.pcap")
    assert result.status == 2 and "packet 3" in result.err
    assert levels_in(tmp_path / "out.pcap") == [("8", 100_000, 100), ("8", 100_000, 200)]


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        (["--symbol", "NONE"], "", '"NONE" is not in the symbol list'),
        (["--date", "2026-12-25"], "", "closed on 2026-12-25: Christmas Day"),
        (["--history", "day.pcap", "--seed", "1"], "", "neither --seed nor --date"),
        (["--json", "--account"], "", "choose one"),
        ([], "[market]\nactivty = 1", 'line 2: market.activty: no such setting; did you mean "act'),
        ([], "[market]\nspread = 0", "line 2: market.spread: expected a whole number >= 1"),
        ([], '[[market.symbols]]\nsymbol = "A"\nprice = "x"', "line 3: market.symbols[0].price"),
        ([], '[[market.symbols]]\nsymbol = "A"\n[[market.symbols]]\nsymbol = "a"', "there twice"),
    ],
)
def test_bad_input_is_named(tmp_path, arguments, settings, cause):
    (tmp_path / "settings.toml").write_text(settings)
    result = run("simulate", "--config", tmp_path / "settings.toml", *arguments)
    assert (result.status, result.out) == (2, "") and cause in result.err
