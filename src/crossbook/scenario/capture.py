"""The feeds of a replay, as a packet capture."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from crossbook.engine.rules import Rules
from crossbook.inputs.errors import BadInput
from crossbook.marketdata.pcap import PcapWriter
from crossbook.marketdata.publisher import Publisher, new_session_id
from crossbook.scenario.lines import NewDay, Step
from crossbook.scenario.player import Played, play


def captured(steps: Iterable[Step | NewDay], path: Path) -> Iterator[Played]:
    """Play steps and write their feeds. An older file is replaced only by a whole new one."""
    device = os.path.exists(path) and not os.path.isfile(path)
    draft = path if device else path.with_name(f".{os.getpid()}.{path.name}")
    publisher: Publisher | None = None
    rules_by_date: dict[str, Rules] = {}
    try:
        with PcapWriter(draft) as writer:
            for played in play(_noting_rules(steps, rules_by_date)):
                rules = rules_by_date[played.day.date]
                if publisher is None or publisher.day is not played.day:
                    session = new_session_id(played.day, 0)
                    publisher = Publisher(played.day, session, revision=rules.revision)
                publisher.publish(played.events)
                chunks = publisher.seal(played.at + rules.outbound_delay_ns)
                for _, segment in publisher.release(chunks, 0):
                    writer.write(segment)
                yield played
        if not device:
            draft.replace(path)
    except OSError as error:
        raise BadInput(f"{path}: cannot write it: {error.strerror}") from None
    finally:
        if not device and os.path.exists(draft):
            draft.unlink()


def _noting_rules(
    steps: Iterable[Step | NewDay], rules_by_date: dict[str, Rules]
) -> Iterator[Step | NewDay]:
    for step in steps:
        if isinstance(step, NewDay):
            rules_by_date[step.day.date] = step.rules
        yield step
