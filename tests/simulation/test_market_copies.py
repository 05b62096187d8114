"""A simulated market is copied together with its exchange and its host."""

import copy
import pickle

import pytest

from tests.simulation.support import market


@pytest.mark.parametrize("way", [copy.deepcopy, lambda run: pickle.loads(pickle.dumps(run))])
def test_a_copy_trades_through_the_close_as_the_original_does(way):
    run = market("15:58:00")
    run.until("15:59:00")
    copied, before = way(run), run.exchange.open_orders("ZIEXT")
    events = copied.until("16:00:05")
    assert run.exchange.open_orders("ZIEXT") == before
    assert events == run.until("16:00:05")
    assert any(event.NAME == "trade" and event.cross for event in events)
