"""The message store's invariants, and its row in the journal."""

import msgspec
import pytest

from crossbook.gateway.session.saved import SavedSession
from crossbook.gateway.session.store import MessageStore, WallClock


def store_with(count):
    store = MessageStore(WallClock(lambda: 0), "IEXG", "MEMBER1")
    store.start_connection()
    for _ in range(count):
        store.add("0", "")
    return store


def test_nothing_is_sent_or_resent_before_it_is_journalled():
    store = store_with(2)
    chunks = store.seal()
    with pytest.raises(AssertionError, match="before it is journalled"):
        store.mark_sent(2)
    with pytest.raises(AssertionError, match="before it is journalled"):
        store.mark_resent(1, 2)
    store.mark_durable(chunks)
    store.mark_sent(3)
    assert (store.cursor, store.unsent) == (3, 3)


def test_batches_become_durable_in_order():
    store = store_with(1)
    store.seal()
    store.add("0", "")
    with pytest.raises(AssertionError, match="in the order"):
        store.mark_durable(store.seal())


def test_a_row_is_the_array_of_the_journals_format():
    row = ["MEMBER1", 16, 5, 9, 1, 7, 8, 3, 6, True, False, ["a"]]
    saved = SavedSession(*row)
    assert msgspec.msgpack.encode(saved) == msgspec.msgpack.encode(row)
    store = store_with(0)
    store.restore(saved)
    cursors = store.next, store.offset, store.unsent, store.doubtful, store.renumbered
    assert (store.stream, *cursors, store.last_report) == (16, 9, 1, 7, 8, 3, 6)


def test_cursors_out_of_order_are_refused():
    unsent_beyond_next = SavedSession("MEMBER1", 16, 1, 3, 0, 4, 0, 0, 0, False, False, [])
    with pytest.raises(AssertionError):
        store_with(0).restore(unsent_beyond_next)
