"""What a release does with a stored day. The recorder keeps it, and the tests compare with it."""

import hashlib
import json
import lzma
from datetime import date, timedelta
from functools import cached_property

from msgspec import msgpack

from crossbook.engine.digest import fold
from crossbook.marketdata.gapfill import Connection, Request, encode_request
from crossbook.marketdata.transport import Feed, decode_segment
from crossbook.venue.scenario import event_object, play, read_scenario
from tests.release.script import Player, read_script, whole_records
from tests.tools.command_line import run

RECORD = "record.json.xz"
MESSAGES_IN_A_CHECKSUM = 500


class StoredDay:
    """A folder of compressed journals. Each method works on a copy of them in `data`."""

    def __init__(self, folder, setup=None):
        self.folder = folder
        self.scripts = folder.parent.parent / "scripts"
        self.dates = sorted(path.name.partition(".")[0] for path in folder.glob("*.journal.xz"))
        self._setup = setup

    def __str__(self):
        return f"{self.folder.parent.parent.name}-{self.folder.name}"

    @cached_property
    def recorded(self):
        return json.loads(lzma.decompress((self.folder / RECORD).read_bytes()))

    @property
    def setup(self):
        """The script that wrote it, the questions about it, and the world outside the venue."""
        return self._setup or self.recorded["setup"]

    def unpack(self, data):
        data.mkdir()
        for path in self.folder.glob("*.journal.xz"):
            (data / path.stem).write_bytes(lzma.decompress(path.read_bytes()))
        return data

    def verify(self, data):
        return {day: _verified(data, day) for day in self.dates}

    def export(self, data):
        return {day: _exported(data, day) for day in self.dates}

    def explain(self, data):
        auctions = {day: _auctions(data, day) for day in self.dates}
        asked = self.setup["questions"]
        return auctions | {" ".join(each): _lines(data, "explain", data, *each) for each in asked}

    def resend(self, data):
        with self._player(data) as player:
            player.play(next(words for words in self._continuation() if words[0] == "start"))
            sessions = player.ctl("sessions")
            gap_fill = {feed.name: _gap_fill(player.rig.archive, feed) for feed in Feed}
            for comp_id in player.comp_ids:
                player.play([comp_id, "logon"], [comp_id, "resend"])
                if player.member(comp_id).wire:  # a disabled session is turned away
                    player.play([comp_id, "2", "7=1", "16=0"])
            return {"sessions": sessions, "gap fill": gap_fill, "fix": _received(player)}

    def finish(self, data):
        with self._player(data) as player:
            player.play(*self._continuation())
            last = max(data.glob("*.journal")).stem
            found = {"ctl": player.answers, "fix": _received(player)}
            for feed in Feed:
                live = [datagram for protocol, datagram in player.datagrams if protocol == feed]
                found[f"{feed.name} live"] = _checksums(live)
                found[f"{feed.name} gap fill"] = _gap_fill(player.rig.archive, feed)
            # The next day follows the latest rules, so only what it inherits is compared.
            player.play(["at", f"{date.fromisoformat(last) + timedelta(days=1)}T00:00:01"])
            carried = [json.loads(line) for line in _lines(data, "journal", "export", data)]
            return {
                "explain": _auctions(data, last),
                **found,
                "digest": _stored_digest(data / f"{last}.journal"),
                "carried over": [line for line in carried if line["do"] == "list"],
                "sessions on the next day": player.ctl("sessions"),
            }

    def _player(self, data):
        return Player(self.scripts, data, self.setup["outside"])

    def _continuation(self):
        steps = read_script(self.scripts / self.setup["script"])
        return steps[steps.index(["store", self.folder.name]) + 1 :]


def _lines(data, *arguments):
    result = run(*arguments)
    assert result.status == 0, result.err
    return result.out.replace(str(data), "DATA").splitlines()


def _auctions(data, day):
    """The status is 2 if the day has had none yet."""
    result = run("explain", data, "--date", day)
    return {"status": result.status, "lines": result.lines}


def _stored_digest(path):
    *_, (_, _, contents) = whole_records(path.read_bytes())
    return msgpack.decode(contents)[1]


def _verified(data, day):
    """`verify` passes only if its replay gives the digest that the journal holds."""
    said = _lines(data, "journal", "verify", data, "--date", day)
    return {"said": said, "digest": _stored_digest(data / f"{day}.journal")}


def _exported(data, day):
    heading, *lines = _lines(data, "journal", "export", data, "--date", day)
    scenario = data / f"{day}.jsonl"
    scenario.write_text("\n".join([heading, *lines]))
    digest, events, information = 0, [], {}
    for played in play(read_scenario(scenario)):
        digest = fold(digest, played.events)
        for event in map(event_object, played.events):
            # Auction Information repeats each second, and the digest covers the repeats.
            if event["event"] == "auction_info":
                if information.get(event["symbol"]) == event | {"at": None}:
                    continue
                information[event["symbol"]] = event | {"at": None}
            events.append(event)
    # The `day` line is decoded, since a later release may have more rules to state in it.
    return {"day": json.loads(heading), "lines": lines, "events": events, "digest": digest}


def _received(player):
    return {comp_id: list(member.received) for comp_id, member in player.members.items()}


def _gap_fill(archive, feed):
    now = decode_segment(archive.probe_reply(feed))
    connection = Connection(archive, feed)
    request = Request(now.protocol, now.channel, now.session, [(1, now.first - 1)])
    connection.receive(encode_request(request))
    return _checksums(list(iter(connection.pull, b"")))


def _checksums(datagrams):
    """If `messages` agree and `bytes` do not, only the segments' headers or packing differ."""
    blocks = {}
    for segment in map(decode_segment, datagrams):
        for number, message in enumerate(segment.messages, segment.first):
            block = f"session {segment.session}, from {number - number % MESSAGES_IN_A_CHECKSUM}"
            blocks.setdefault(block, hashlib.sha256()).update(b"%d %b" % (number, message))
    return {
        "messages": [f"{block}: {each.hexdigest()[:16]}" for block, each in blocks.items()],
        "bytes": hashlib.sha256(b"".join(datagrams)).hexdigest(),
    }


def differences(recorded, found, place=""):
    """Where `found` departs from `recorded`. An object may have gained fields."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        for key, value in recorded.items():
            if key in found:
                yield from differences(value, found[key], f"{place}/{key}")
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(recorded, list) and isinstance(found, list):
        for index, (old, new) in enumerate(zip(recorded, found, strict=False)):
            if first := next(differences(old, new, f"{place}/{index}"), None):
                yield f"{first}\n    in {old}" if isinstance(old, dict) else first
                return  # the later ones mostly follow from it
        if len(found) != len(recorded):
            odd = max(recorded, found, key=len)[min(len(recorded), len(found))]
            yield f"{place} had {len(recorded)} items, and has {len(found)}; the next is {odd}"
    elif recorded != found or type(recorded) is not type(found):
        yield f"{place}\n    was {recorded!r}\n    is  {found!r}"
