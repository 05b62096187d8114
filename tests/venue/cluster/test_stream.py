"""Appends and the lease, against a real server, with answers lost on purpose."""

import asyncio
import secrets
import time

import pytest
from nats.js.api import ClusterInfo

from crossbook.venue.cluster.audit import audit
from crossbook.venue.cluster.connection import connected
from crossbook.venue.cluster.lease import Lease
from crossbook.venue.cluster.stream import Deposed, Rewritten, Stream
from crossbook.venue.settings.loader import load_settings


@pytest.fixture
def with_two(one_server):
    """Runs a test with two connections, and a new stream's name."""
    settings = load_settings(None, {}, {"journal": {"nats": one_server.urls}}).journal

    async def run(test):
        async with connected(settings, 10) as first, connected(settings, 10) as second:
            await asyncio.wait_for(test(first, second, secrets.token_hex(4)), 30)

    return lambda test: asyncio.run(run(test))


async def opened(nats, name):
    stream = Stream(nats, name)
    await stream.open(1)
    return stream


async def read_all(stream):
    found, at_end = await stream.read()
    return found if at_end else found + await read_all(stream)


def spoil(nats, *fates):
    """What becomes of the next publications: None, "answer lost", "request lost" or an error."""
    [link] = nats.links.usable()
    publish, fates = link.jetstream.publish, list(fates)

    async def spoiled(*arguments, **options):
        fate = fates.pop(0) if fates else None
        if isinstance(fate, Exception):
            raise fate
        answer = None if fate == "request lost" else await publish(*arguments, **options)
        if fate:
            raise TimeoutError
        return answer

    link.jetstream.publish = spoiled


def test_an_append_is_stored_once_whatever_is_lost(with_two):
    async def test(first, second, name):
        writer, reader = await opened(first, name), await opened(second, name)
        records = [b"same", b"same", secrets.token_bytes(10_000), b"last"]
        spoil(first, "answer lost", None, "request lost", None, None, "answer lost", "request lost")
        for record in records:
            await writer.append(record)
        assert await read_all(reader) == records
        assert await reader.end() == 6  # the large one needs three messages

    with_two(test)


def test_a_claim_shuts_out_the_writer_before_and_its_half_record(with_two):
    async def test(first, second, name):
        old, new = await opened(first, name), await opened(second, name)
        await old.append(b"whole")
        with pytest.raises(Deposed):
            await new.claim()  # it has not read everything
        spoil(first, None, ZeroDivisionError())
        with pytest.raises(ZeroDivisionError):
            await old.append(bytes(10_000), opens_day="2026-01-05")
        assert await read_all(new) == [b"whole"]
        await new.claim()
        await new.append(b"next")
        with pytest.raises(Deposed):
            await old.append(b"next")
        reader = await opened(first, name)
        assert not await reader.seek_day()
        assert await read_all(reader) == [b"whole", b"next"]

    with_two(test)


def test_a_stray_message_is_no_record(with_two):
    async def test(first, second, name):
        stream = await opened(first, name)
        await second.links.usable()[0].jetstream.publish(f"{name}.record", b"typed by hand")
        assert await read_all(stream) == []
        await stream.append(b"record")
        assert await read_all(await opened(second, name)) == [b"record"]

    with_two(test)


def test_a_lease_passes_only_after_its_holder_has_stopped_trusting_it(with_two):
    async def test(first, second, name):
        old, new = Lease(first, name, 0.3), Lease(second, name, 0.3)
        for lease in old, new:
            await lease.open(1)
            assert await lease.has_lapsed()
        spoil(first, "answer lost")
        assert await old.take() and not await new.take()
        while not await new.has_lapsed():
            await asyncio.sleep(0.01)
        assert not old.is_valid() and await new.take()
        with pytest.raises(Deposed):
            await old.keep(lambda: 0)

        renewing = asyncio.create_task(new.keep(lambda: 600))  # it expects a long auction
        while old.terms.seconds < 600:
            await old.has_lapsed()
        renewing.cancel()
        assert not await old.has_lapsed()
        await new.give_up()
        assert not new.is_valid() and await old.has_lapsed()

    with_two(test)


def test_a_bid_that_nats_does_not_answer_gives_the_holder_a_new_length(with_two):
    async def test(first, second, name):
        holder, standby = Lease(first, name, 0.3), Lease(second, name, 0.3)
        await holder.open(1)
        assert await holder.has_lapsed() and await holder.take()
        while not await standby.has_lapsed():
            await asyncio.sleep(0.01)
        spoil(second, "request lost")
        assert not await standby.take()
        renewing = asyncio.create_task(holder.keep(lambda: 600))
        await holder.until_valid()
        renewing.cancel()

    with_two(test)


def test_a_pause_of_this_process_is_not_taken_for_a_silent_server(with_two):
    async def test(first, second, name):
        stream, attempts = await opened(first, name), []

        async def attempt(link):
            attempts.append(link)
            asyncio.get_running_loop().call_soon(time.sleep, 1.2)  # a request has one second
            await link.jetstream.stream_info(name)

        await stream.requester.persist(attempt)
        assert len(attempts) == 1

    with_two(test)


def test_a_stream_of_the_same_length_with_other_contents_is_noticed(with_two):
    async def test(first, second, name):
        writer, reader = await opened(first, name), await opened(first, name)
        await writer.append(b"ours")
        await read_all(reader)
        jetstream = second.links.usable()[0].jetstream
        config = (await jetstream.stream_info(name)).config
        await jetstream.delete_stream(name)
        await jetstream.add_stream(config)
        await (await opened(second, name)).append(b"another's")
        with pytest.raises(Rewritten):
            await audit(reader)
        await first.links.usable()[0].client.close()  # as when NATS restarts
        with pytest.raises(Rewritten):
            await writer.append(b"next")
        assert await writer.end() == 1

    with_two(test)


def test_a_replica_that_answers_during_an_election_is_not_believed(with_two, monkeypatch):
    monkeypatch.setattr("crossbook.venue.cluster.audit.AUDIT_SECONDS", 0.01)

    async def test(first, second, name):
        stream, jetstream = await opened(first, name), first.links.usable()[0].jetstream
        empty, leaders = await jetstream.stream_info(name), [""] * 10 + ["n1"] * 3
        await stream.append(b"record")

        async def behind(name):
            return empty.evolve(cluster=ClusterInfo(leader=leaders.pop(0)))

        jetstream.stream_info = behind
        with pytest.raises(Rewritten, match="ends at message 0, and had 1"):
            await audit(stream)
        assert leaders == []

    with_two(test)
