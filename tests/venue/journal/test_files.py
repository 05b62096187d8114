"""Torn tails, damage, the kept sample, `verify` and `export`."""

import struct
import zlib
from itertools import pairwise

import msgspec
import pytest

from crossbook.engine.digest import fold
from crossbook.inputs.errors import BadInput
from crossbook.scenario import parse_scenario, play, replay
from crossbook.tools.cli import main
from crossbook.venue.journal.errors import Damage
from crossbook.venue.journal.reading import orders_named
from crossbook.venue.journal.scan import Scanner
from tests.venue.journal.sample import VERSION_1, write_sample
from tests.venue.rig import Rig, events_in

FRAME = struct.Struct("<3sBIqqI")  # as docs/journal.md gives it, before its own checksum


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return write_sample(tmp_path_factory.mktemp("sample")).read_bytes()


def offsets(data):
    found = [0]
    while found[-1] < len(data):
        found.append(found[-1] + FRAME.unpack_from(data, found[-1])[4])
    return found


def reframed(record, version=1, change=lambda contents: contents):
    _, _, size, number, _, _ = FRAME.unpack_from(record)
    contents = msgspec.msgpack.encode(change(msgspec.msgpack.decode(record[32 : 32 + size])))
    body = contents + record[32 + size :]
    head = FRAME.pack(b"CBJ", version, len(contents), number, 32 + len(body), zlib.crc32(body))
    return head + struct.pack("<I", zlib.crc32(head)) + body


def scan(data):
    scanner = Scanner(lambda offset, size: data[offset : offset + size], len(data))
    while scanner.next() is not None:
        pass
    return scanner


def flipped(data, position):
    return data[:position] + bytes([data[position] ^ 0x10]) + data[position + 1 :]


def run(capsys, *arguments):
    capsys.readouterr()
    with pytest.raises(SystemExit) as raised:
        main(["journal", *map(str, arguments)])
    return raised.value.code, *capsys.readouterr()


def test_records_are_laid_out_as_documented(sample):
    records = [sample[start:end] for start, end in pairwise(offsets(sample))]
    assert [FRAME.unpack_from(record)[3] for record in records] == list(range(len(records)))
    assert [reframed(record) for record in records] == records


@pytest.mark.parametrize("zeros", [0, 4096])
def test_a_record_cut_at_any_byte_is_a_torn_tail(sample, zeros):
    start, end = offsets(sample)[2:4]
    for cut in range(start, len(sample[:end].rstrip(b"\0"))):
        scanner = scan(sample[:cut] + bytes(zeros))
        assert (scanner.offset, scanner.number) == (start, 2)


def test_a_flipped_bit_anywhere_before_the_last_record_is_damage(sample):
    for start, end in pairwise(offsets(sample)[:-1]):
        for position in [*range(start, start + 32), *range(start + 32, end, 11)]:
            with pytest.raises(Damage) as raised:
                scan(flipped(sample, position))
            assert raised.value.offset == start


def test_damage_that_runs_on_past_a_records_end_is_no_torn_tail(sample):
    start = offsets(sample)[-3]
    for position in (start + 32, offsets(sample)[-2] - 1):
        with pytest.raises(Damage) as raised:
            scan(sample[:position].ljust(len(sample), b"\xa5"))
        assert raised.value.offset == start


def test_a_torn_tail_is_dropped_and_trading_goes_on(sample, tmp_path, capsys):
    path = tmp_path / "2026-01-05.journal"
    path.write_bytes(sample[:-5] + bytes(100))
    assert (
        f"unfinished record follows, at offset {offsets(sample)[-2]}"
        in run(capsys, "verify", path)[1]
    )
    rig = Rig(tmp_path, "2026-01-05T08:31:00").start()
    rig.do("halt", symbol="ZIEXT")
    rig.stop()
    assert scan(path.read_bytes()).torn == 0
    start = offsets(sample)[-2]
    assert (tmp_path / f"{path.name}.torn-at-{start}").read_bytes() == sample[start:-5]
    assert events_in(path, "status")[-1]["symbol"] == "ZIEXT"


def other_events(contents):
    return [contents[0], contents[1] ^ 1, *contents[2:]]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda record: flipped(record, 40), "record 3 is damaged"),
        (lambda record: bytes(len(record)), "record 3 is damaged"),
        (lambda record: b"", "record 4 is where 3 should be"),
        (lambda record: reframed(record, version=2), "the record has format version 2"),
        (lambda record: reframed(record, change=other_events), "replaying record 3 gives other"),
        (lambda record: reframed(record, change=lambda _: 7), "record 3 cannot be decoded"),
    ],
)
def test_damage_stops_the_start_and_changes_no_file(sample, tmp_path, capsys, spoil, cause):
    start, end = offsets(sample)[3:5]
    damaged = sample[:start] + spoil(sample[start:end]) + sample[end:] + bytes(1000)
    path = tmp_path / "2026-01-05.journal"
    path.write_bytes(damaged)
    with pytest.raises(BadInput) as raised:
        Rig(tmp_path).start()
    assert str(raised.value).startswith(f"{path}, offset {start}: {cause}")
    assert run(capsys, "verify", tmp_path) == (2, "", f"crossbook: {raised.value}\n")
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == damaged


@pytest.mark.parametrize("command", ["verify", "export"])
def test_what_is_not_a_journal_is_refused(tmp_path, capsys, command):
    assert run(capsys, command, tmp_path)[::2] == (
        2,
        f"crossbook: {tmp_path}: this folder has no journal\n",
    )
    assert "No such file" in run(capsys, command, tmp_path / "gone")[2]
    (tmp_path / "notes").write_text("hello")
    assert "offset 0: the first record is unreadable" in run(capsys, command, tmp_path / "notes")[2]


@pytest.mark.parametrize("command", ["verify", "export"])
def test_the_folder_can_be_named_as_for_serve(tmp_path, capsys, command):
    (tmp_path / "2026-01-05.journal").write_bytes(VERSION_1.read_bytes())
    status, printed, _ = run(capsys, command, "--data", tmp_path)
    assert status == 0 and "2026-01-05" in printed
    assert run(capsys, command, tmp_path)[1] == printed


def test_the_journal_of_version_1_still_verifies_and_exports(capsys):
    status, printed, _ = run(capsys, "verify", VERSION_1)
    assert status == 0 and "intact. 2026-01-05 up to 08:30:06" in printed
    events = replay(run(capsys, "export", VERSION_1)[1])
    assert [(event["event"], event["id"]) for event in events if "id" in event] == [
        ("accepted", "CB1"),
        ("accepted", "CB2"),
        ("fill", "CB1"),
        ("fill", "CB2"),
        ("accepted", "CB3"),
        ("accepted", "hidden"),
        ("rejected", "large"),  # by that day's limit of 5,000 shares
        ("replaced", "hidden"),
        ("canceled", "hidden"),
        ("canceled", "CB3"),  # on disconnect
    ]


def test_an_order_is_found_by_its_cl_ord_id():
    assert orders_named(VERSION_1, "sold") == [("MEMBER1", "CB2")]
    assert orders_named(VERSION_1, "hidden") == []


def test_a_session_resumes_from_the_journal_of_version_1(tmp_path):
    (tmp_path / "2026-01-05.journal").write_bytes(VERSION_1.read_bytes())
    rig = Rig(tmp_path, "2026-01-05T08:31:00").start()
    [session] = [s for s in rig.core.sequencer.gateway.sessions() if s.comp_id == "MEMBER1"]
    assert (session.next_inbound, session.next_outbound) == (5, 8)


def test_the_replay_of_an_export_has_the_days_own_digest(tmp_path, capsys):
    rig = Rig(tmp_path, "2026-01-05T09:20:00", rules={"opening_lock_in_seconds": 300}).start()
    rig.cross("on_open")
    rig.cross("on_close")
    rig.kill()
    rig.now += 900 * 10**9
    rig.start().do("run_auction")
    digest = 0
    for played in play(parse_scenario(run(capsys, "export", tmp_path)[1].splitlines())):
        digest = fold(digest, played.events)
    assert digest == rig.core.sequencer.digest and len(events_in(tmp_path, "trade")) == 1


def test_members_extreme_values_can_be_journalled_and_exported(tmp_path, capsys):
    extremes = [
        *({tag: value} for tag in (38, 44, 110, 111) for value in ("9" * 30, "9" * 17, "-5")),
        *({59: 6, 126: f"{year}1231-23:59:59"} for year in ("0001", "1970", "2600", "9999")),
        *({55: symbol} for symbol in ("ziext", "TOOLONGSYMBOL", "A B")),
    ]
    rig = Rig(tmp_path).start()
    member = rig.log_on()
    terms = {21: 1, 55: "ZIEXT", 54: 1, 38: 100, 40: 2, 44: 10, 60: member.stamp()}
    for number, extreme in enumerate(extremes):
        member.send("D", {11: number} | terms | extreme)
    rig.run()
    assert [report[150] for report in member.reports] == ["8"] * len(extremes)
    assert replay(run(capsys, "export", tmp_path)[1]) == events_in(tmp_path)
