"""Appends and the lease, against a real server, with answers lost on purpose."""

import asyncio
import secrets

import pytest

from crossbook.venue.cluster.connection import connected
from crossbook.venue.cluster.lease import Lease
from crossbook.venue.cluster.stream import Deposed, Stream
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
