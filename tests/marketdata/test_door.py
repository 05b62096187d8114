"""The visitors' turns, and the bounds on a port's connections."""

import asyncio
import socket
from contextlib import ExitStack, asynccontextmanager

from crossbook.marketdata import door as doors
from crossbook.marketdata.door import Door, listen_at
from crossbook.marketdata.turns import turns
from crossbook.marketdata.visit import READ_BYTES, WRITE_BYTES, Standing
from tests.marketdata.test_sockets import on_both_loops

IDLE_SECONDS = 1_000


async def until(condition):
    while not condition():
        await asyncio.sleep(0)


async def most_in_a_pass(count, done):
    """The most that `count` grows by in one pass of the loop."""
    most, before = 0, count()
    while not done():
        await asyncio.sleep(0)
        most, before = max(most, count() - before), count()
    return most


class Port:
    def __init__(self, most, sockets):
        self.received = 0
        self.visits = []
        self.sockets = sockets
        self.door = Door("port", lambda: Peer(self), most, IDLE_SECONDS)
        listener = listen_at(socket.AF_INET, ("127.0.0.1", 0))
        self.address = listener.getsockname()
        self.door.open(listener)

    def call(self):
        return self.sockets.enter_context(socket.create_connection(self.address, 30))

    async def visit(self, standing=Standing.PASSING, busy=False):
        number = len(self.visits)
        caller = self.call()
        await until(lambda: len(self.visits) > number)
        visit = self.visits[number]
        visit.standing, visit.busy, visit.active_at = standing, busy, visit.active_at - 100 + number
        return caller

    def open(self):
        return [n for n, visit in enumerate(self.visits) if not visit.is_closing()]

    async def sweep(self, seconds):
        self.door.sweep(asyncio.get_running_loop().time() + seconds)
        await turns().take(self.door)


class Peer(asyncio.Protocol):
    def __init__(self, port):
        self.port = port

    def connection_made(self, transport):
        self.port.visits.append(transport)

    def data_received(self, data):
        self.port.received += len(data)


@asynccontextmanager
async def opened(most=100):
    with ExitStack() as sockets:
        port = Port(most, sockets)
        sockets.callback(port.door.close)
        yield port


@on_both_loops
async def test_lanes_take_turns_and_a_pass_has_one():
    done = []
    for lane, count in (("flood", 5), ("probe", 2)):
        for number in range(count):
            turns().call(lane, lambda name=f"{lane[0]}{number}": done.append(name))
    assert await most_in_a_pass(lambda: len(done), lambda: len(done) == 7) == 1
    assert done == ["f0", "p0", "f1", "p1", "f2", "f3", "f4"]


@on_both_loops
async def test_those_who_stop_waiting_cost_no_pass():
    waiting = [asyncio.create_task(turns().take("lane")) for _ in range(200)]
    await asyncio.sleep(0)
    for task in waiting:
        task.cancel()
    last, passes = asyncio.create_task(turns().take("lane")), 0
    while not last.done():
        passes += 1
        await asyncio.sleep(0)
    assert passes < 10


@on_both_loops
async def test_a_pass_reads_little_however_many_have_sent():
    async with opened() as port:
        for _ in range(40):
            port.call().sendall(bytes(20_000))
        most = await most_in_a_pass(lambda: port.received, lambda: port.received == 800_000)
    assert most == READ_BYTES


@on_both_loops
async def test_a_long_answer_leaves_in_pieces_and_whole_despite_unread_input():
    async with opened() as port:
        caller = await port.visit()
        caller.sendall(bytes(50_000))
        visit, answer = port.visits[0], bytes(range(256)) * 10_000
        visit.write(answer)
        assert visit.get_write_buffer_size() >= len(answer) - WRITE_BYTES
        visit.close()
        with caller.makefile("rb") as reader:
            assert await asyncio.to_thread(reader.read) == answer
        caller.close()
        await until(lambda: not port.door.visits)
        assert port.received == 0


@on_both_loops
async def test_a_full_port_drops_the_longest_idle_of_the_lowest_standing():
    async with opened(4) as port:
        await port.visit(Standing.KEPT)
        await port.visit(Standing.WATCHING)
        for _ in range(3):
            await port.visit()
        assert port.open() == [0, 1, 3, 4]
        await port.visit(Standing.WATCHING)
        assert port.open() == [0, 1, 4, 5]
        await port.visit()  # the last passing one is spared
        assert port.open() == [0, 4, 5, 6]


@on_both_loops
async def test_a_newcomer_is_turned_away_only_if_all_are_kept_and_busy():
    async with opened(2) as port:
        await port.visit(Standing.KEPT, busy=True)
        await port.visit(Standing.KEPT)
        await port.visit(Standing.KEPT, busy=True)
        assert await asyncio.to_thread(port.call().recv, 1) == b""
        assert port.open() == [0, 2]


@on_both_loops
async def test_the_idle_the_trickling_and_the_stalled_time_out():
    async with opened() as port:
        await port.visit()
        trickling = await port.visit()
        await port.visit(busy=True)
        await port.visit(busy=True)
        port.visits[3].write(bytes(20 << 20))
        trickling.send(b"G")
        await until(lambda: port.received)
        await port.sweep(IDLE_SECONDS - 200)
        assert port.open() == [0, 1, 2, 3]
        await port.sweep(IDLE_SECONDS - 50)
        assert port.open() == [2, 3]
        await port.sweep(IDLE_SECONDS + 50)
        assert port.open() == [2]


@on_both_loops
async def test_unread_answers_are_bounded_together(monkeypatch):
    monkeypatch.setattr(doors, "MAX_UNSENT_BYTES", 30 << 20)
    async with opened() as port:
        for standing in (Standing.KEPT, *[Standing.PASSING] * 3):
            await port.visit(standing)
        answer = bytes(20 << 20)
        for visit in port.visits:
            visit.write(answer)
        await port.sweep(0)
        assert len(port.open()) == 2 and 0 in port.open()
