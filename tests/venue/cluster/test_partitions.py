"""Two partitions, one of them with a standby, and the tools that work across them."""

import json

import pytest

from crossbook.inputs.errors import BadInput
from crossbook.venue.settings.loader import load_settings
from tests.tools.command_line import run
from tests.venue.cluster.support import Pair, order
from tests.venue.server.test_serve import Trader
from tests.venue.support import Server, free_port

PAUSED = "--clock", "2026-01-05T11:00:00", "--speed", "0"


def row(name, first_symbol, servers):
    http = json.dumps([f"127.0.0.1:{each.http_port}" for each in servers])
    gap_fill = json.dumps([f"127.0.0.1:{each.tops_gap_fill_port}" for each in servers])
    return (
        f'[[cluster.partitions]]\nname = "{name}"\nfirst_symbol = "{first_symbol}"\n'
        f"http = {http}\ntops_gap_fill = {gap_fill}\n"
    )


def test_the_market_is_one_across_partitions_and_a_failover(one_server, tmp_path):
    east = Server(tmp_path / "east", *PAUSED, environ={"CROSSBOOK_CLUSTER_PARTITION": "east"})
    west = Pair(tmp_path, *PAUSED, environ={"CROSSBOOK_CLUSTER_PARTITION": "west"})
    east.http_port, east.tops_gap_fill_port = free_port(), free_port()
    east.tops_port = west.primary.tops_port
    settings = (
        one_server.journal(lease_seconds=1) + row("east", "", [east]) + row("west", "ZI", west)
    )
    for server in (east, *west):
        server.config.write_text(f'{settings}[feed]\ntops = ["127.0.0.1:{east.tops_port}"]\n')

    def ctl(*words):
        return run("ctl", "--config", east.config, "--json", *words)

    with east, west:
        trader = Trader()
        trader.connect(east)
        trader.buy()
        assert trader.reports[0][150] == "8" and "partition west" in trader.reports[0][58]
        assert "partition west" in east.post("/api/commands", order("a"))[1]["error"]
        states = json.loads(ctl("symbols").out)["symbols"]
        assert {state["symbol"]: state["partition"] for state in states} == {
            "ZEXIT": "east", "ZIEXT": "west", "ZVZZT": "west", "ZXIET": "west",
        }  # fmt: skip
        assert ctl(json.dumps(order("a"))).status == 0
        assert "add --partition" in ctl("cancel", "a").err
        assert '"canceled"' in ctl("--partition", "west", "cancel", "a").out

        by_standby = run("ctl", "--url", f"127.0.0.1:{west.standby.http_port}", "--json", "symbols")
        assert len(json.loads(by_standby.out)["symbols"]) == 4
        assert "CROSSBOOK_CLUSTER_PARTITION to east or west" in run("explain", east.config).err

        lines = tmp_path / "lines"
        sales = [
            {"do": "away_sale", "symbol": s, "price": 10, "qty": 1} for s in ("ZEXIT", "ZIEXT")
        ]
        lines.write_text("\n".join(map(json.dumps, [*sales, {"do": "cancel", "id": "a"}])))
        assert "line 3: cancel: each partition has its own ids" in ctl("stream", lines).err
        lines.write_text("\n".join(map(json.dumps, sales * 300)))
        assert [ctl("stream", lines, "--key", "sales").status for _ in range(2)] == [0, 0]
        assert run("journal", "export", east.data).out.count("away_sale") == 300
        assert "a pipe cannot be repeated" in ctl("stream", "--key", "k").err
        assert "a jump is safe to repeat" in ctl("clock", "step", "--key", "k").err

        breaker = "--key", "breaker", "circuit_breaker", "1"
        assert ctl("--partition", "west", *breaker).status == 0  # as if ctl had died half way
        west.primary.kill()
        # Any one process tells of the others.
        finished = run("ctl", "--url", f"127.0.0.1:{east.http_port}", "--json", *breaker)
        assert finished.status == 0
        assert {json.loads(line)["symbol"] for line in finished.lines} == {"ZEXIT"}
        for server in east, west.standby:
            assert run("journal", "export", server.data).out.count("circuit_breaker") == 1

        clocks = map(json.loads, ctl("clock", "step", "90").lines)
        assert [(each["partition"], each["at"][:8]) for each in clocks] == [
            ("east", "11:01:30"), ("west", "11:01:30"),
        ]  # fmt: skip
        heard = run("watch", "--config", east.config, "--json", "--seconds", "2.5").lines
    messages = [each for each in map(json.loads, heard) if each["type"] == "SecurityDirectory"]
    assert {each["symbol"]: each["channel"] for each in messages} == {
        "ZEXIT": 1, "ZIEXT": 2, "ZXIET": 2,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("cluster", "cause"),
    [
        ({"partition": "a"}, r"cluster.partition: it needs \[\[cluster.partitions"),
        ({"partitions": [{"name": "a"}]}, "say which this process serves: one of a"),
        ({"partition": "c", "partitions": [{"name": "a"}]}, "expected one of a"),
        ({"partitions": [{"name": "a"}, {"name": "b"}]}, "each first_symbol must come after"),
        ({"partitions": [{"name": "a", "first_symbol": "m"}]}, "in upper case"),
        ({"partitions": [{"name": "a", "frist_symbol": "M"}]}, 'did you mean "first_symbol"'),
        (
            {"partitions": [{"name": "a", "channel": 2}, {"name": "b", "first_symbol": "M"}]},
            "a channel of its own",
        ),
    ],
)
def test_bad_partitions(cluster, cause):
    with pytest.raises(BadInput, match=cause):
        load_settings(None, {}, {"cluster": cluster}).cluster.check_for_serving()
