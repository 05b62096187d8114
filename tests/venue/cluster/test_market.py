"""The simulated market through a failover, with real processes."""

from tests.venue.cluster.support import Pair, order
from tests.venue.rig import events_in

PAUSED = "--clock", "2026-01-05T15:45:00", "--speed", "0"


def test_a_standby_carries_the_market_on_without_being_told(one_server, tmp_path):
    pair = Pair(tmp_path, *PAUSED, settings=one_server.journal())
    primary, standby = pair
    primary.arguments.append("--market")
    with pair:
        assert primary.post("/api/commands", {"do": "news", "symbol": "NONE", "percent": 5}) == (
            400,
            {"error": 'news: no symbol "NONE" is traded here'},
        )
        primary.post("/api/commands", {"do": "news", "symbol": "ZIEXT", "percent": 5})
        primary.post("/api/commands", order("mine", price="11.00", tif="on_close"))
        primary.post("/api/clock", {"to": "2026-01-05T15:52:00"})
        primary.kill()
        standby.await_serving()
        standby.post("/api/clock", {"to": "2026-01-05T16:00:01"})
        assert 10.3 < float(standby.get("/api/symbols/ZIEXT")[1]["official_close"]) < 10.7
        assert standby.stop() == 0
    events = events_in(standby.data)
    assert sum(e["qty"] for e in events if e["event"] == "fill" and e["id"] == "mine") == 100
    assert not [each for each in events if each["event"].endswith("rejected")]
