"""Real processes take checkpoints as they serve or stand by, and start from them."""

from tests.tools.command_line import run
from tests.venue.cluster.support import Pair, order
from tests.venue.support import Server

PAUSED = "--clock", "2026-01-05T15:45:00", "--speed", "0"
JOURNAL, CHECKPOINT = "2026-01-05.journal", "2026-01-05.checkpoint"


def write_over_a_mib(server):
    for batch in range(16):
        ids = [f"{batch}-{number}".ljust(60, "x") for number in range(500)]
        assert server.post("/api/commands", [order(id) for id in ids])[0] == 200


def book(server):
    return server.get("/api/symbols/ZIEXT")[1]


def test_a_venue_takes_a_checkpoint_by_itself_and_restarts_from_it(tmp_path):
    with Server(tmp_path, *PAUSED, settings="[journal]\ncheckpoint_mib = 1") as server:
        write_over_a_mib(server)
        taken = server.await_log("took a checkpoint")
        server.post("/api/commands", order("last"))
        before = book(server)
        server.kill()
        resumed = server.start().await_log("resumed the journal")
        assert 0 < resumed["replayed"] == resumed["commands"] - taken["commands"]
        assert book(server) == before
        assert server.stop() == 0


def test_a_venue_that_cannot_write_a_checkpoint_says_so_and_trades_on(tmp_path):
    with Server(tmp_path, *PAUSED, settings="[journal]\ncheckpoint_mib = 1") as server:
        (server.data / CHECKPOINT).mkdir()
        write_over_a_mib(server)
        assert "cannot write" in server.await_log("a checkpoint could not be taken")["cause"]
        assert server.post("/api/commands", order("last"))[0] == 200


def test_a_standby_starts_from_its_checkpoint_and_takes_over(one_server, tmp_path):
    settings = one_server.journal(lease_seconds=60, checkpoint_mib=1)
    with Pair(tmp_path, *PAUSED, settings=settings) as pair:
        primary, standby = pair
        write_over_a_mib(primary)
        taken = standby.await_log("took a checkpoint")
        standby.kill()
        primary.post("/api/commands", order("last"))
        before = book(primary)
        assert primary.stop() == 0
        standby.start()
        assert standby.await_log("following a day")["from_checkpoint"] == taken["commands"]
        assert book(standby) == before
        written = (primary.data / JOURNAL).read_bytes()
        assert (standby.data / JOURNAL).read_bytes().startswith(written)


def test_a_copy_with_a_hole_is_mended_from_the_stream_instead(one_server, tmp_path):
    with Server(tmp_path, *PAUSED, settings=one_server.journal(lease_seconds=60)) as server:
        for number in range(20):
            server.post("/api/commands", order(f"o{number}"))
        assert server.stop() == 0
        assert run("journal", "checkpoint", server.data).status == 0
        written = (server.data / JOURNAL).read_bytes()
        hole = len(written) - 1_000
        (server.data / JOURNAL).write_bytes(written[:hole] + bytes(100) + written[hole + 100 :])
        server.start()
        assert "not what they were" in server.await_log("no checkpoint is used")["cause"]
        assert (server.data / JOURNAL).read_bytes().startswith(written)
