"""A short day with every kind of step: `python -m tests.venue.journal.sample FOLDER`.

Each format version keeps one such journal in this folder. It is never written again: later
releases must go on reading the file as it is.
"""

import sys
from pathlib import Path

from crossbook.engine.times import SECOND
from tests.venue.rig import Rig

VERSION_1 = Path(__file__).parent / "version-1.journal"


def write_sample(data):
    rig = Rig(data, "2026-01-05T08:30:00", rules={"max_order_shares": 5_000}).start()
    member = rig.log_on()
    rig.order(member, "bought", side="1", tif="M")
    rig.order(member, "sold", side="2", tif="M")
    rig.order(member, "left", price="9.90", tif="M")
    rig.now += SECOND
    rig.do("away_quote", symbol="ZIEXT", bid="9.95", ask="10.05")
    hidden = {"symbol": "ZIEXT", "side": "buy", "price": "9.80", "tif": "sys", "display": 0}
    rig.do("order", id="hidden", qty=200, **hidden)
    rig.do("order", id="large", qty=5_001, **hidden)
    rig.do("replace", id="hidden", qty=300)
    rig.do("cancel", id="hidden")
    rig.do("halt", symbol="ZEXIT", reason="operational")
    rig.kill()
    rig.now += 5 * SECOND
    rig.start().stop()
    return data / "2026-01-05.journal"


if __name__ == "__main__":
    print(write_sample(Path(sys.argv[1])))
