"""What `crossbook replay` does once its options are read."""

import os
import sys
from pathlib import Path

from crossbook.inputs import jsontext
from crossbook.inputs.errors import BadInput
from crossbook.scenario import event_object, play, read_scenario
from crossbook.scenario.account import Account


def run_replay(file: Path, json: bool, pcap: Path | None) -> None:
    steps = read_scenario(file)
    if pcap:
        from crossbook.scenario.capture import captured

        if os.path.realpath(pcap) == os.path.realpath(file):
            raise BadInput(f"--pcap: {pcap} is the scenario itself")
        replay = captured(steps, pcap)
    else:
        replay = play(steps)
    if json:
        lines = (jsontext.encode(event_object(e)) for played in replay for e in played.events)
        sys.stdout.writelines(f"{line}\n" for line in lines)
    else:
        account = Account(colour=sys.stdout.isatty() and not os.environ.get("NO_COLOR"))
        sys.stdout.writelines(f"{line}\n" for line in account.tell(replay))
