"""SEEDS=17 repeats one simulated day, and SEEDS=100-999 runs many."""

import os
from collections import Counter

import pytest
from structlog.testing import capture_logs

from crossbook.engine.terms import Auction
from tests.venue.simulation.audit import audit
from tests.venue.simulation.world import DATE, GREED, World

USUAL_SEEDS = "1-8"


def seeds():
    first, _, last = os.environ.get("SEEDS", USUAL_SEEDS).partition("-")
    return range(int(first), int(last or first) + 1)


def test_nothing_is_lost_or_doubled(tmp_path):
    met = Counter()
    for seed in seeds():
        try:
            world = World(seed)
            with capture_logs():
                world.run()
            met += audit(world, tmp_path) + world.faults
        except Exception as error:
            error.add_note(f"To repeat it: SEEDS={seed} pytest tests/venue/simulation")
            raise
    print(dict(met))
    if len(seeds()) >= 8:
        faults = (
            "crash in a write",
            "kill",
            "full disk",
            "orderly stop",
            "disconnect",
            "lost packet",
            "kill between slices",
            "kill in a timer",
            "silent server",
            "clock step",
            "upgrade",
            "checkpoint",
            *GREED,
        )
        later = ("routed", "pending", "restated", "retail_liquidity")
        for wanted in (*faults, *later, "hold", Auction.OPENING, Auction.CLOSING):
            if not met[wanted]:
                pytest.fail(f"no seed met with: {wanted}")


@pytest.mark.parametrize("seed", seeds() if "SEEDS" in os.environ else [2])
def test_a_day_goes_the_same_to_the_byte_with_checkpoints_as_without(seed):
    """The journal has every command's digest, every session's state and every byte sent."""
    plain, quick = World(seed, checkpoints=False), World(seed)
    with capture_logs() as log:
        plain.run()
        quick.run()
    starts = [entry for entry in log if entry["event"].startswith("resumed the journal")]
    assert "SEEDS" in os.environ or any(each["replayed"] < each["commands"] for each in starts)
    assert not [entry for entry in log if "cannot be loaded" in entry.get("cause", "")]
    name = f"{DATE}.journal"
    assert quick.folder.files[name].cached == plain.folder.files[name].cached
    assert quick.datagrams == plain.datagrams
    assert [each.reports for each in quick.members] == [each.reports for each in plain.members]
