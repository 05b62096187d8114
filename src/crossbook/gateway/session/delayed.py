"""The reports that a `delay_reports` fault is keeping from one session.

They have no MsgSeqNum yet, so Heartbeats can pass them and leave no gap. That also keeps them out
of the session's store, so they are journalled in its row, and a restart sends them.
"""

from typing import Final, final

MOST_DELAYED: Final = 1_000  # one more ends the delay

Report = tuple[str, str]  # MsgType and body


@final
class DelayedReports:
    def __init__(self) -> None:
        self._reports: list[Report] = []
        self._saved = 0  # how many of them the journal has

    @property
    def count(self) -> int:
        return len(self._reports)

    @property
    def reports(self) -> list[Report]:
        return self._reports

    def add(self, type: str, body: str) -> None:
        self._reports.append((type, body))

    def take(self) -> list[Report]:
        reports, self._reports = self._reports, []
        self._saved = 0
        return reports

    def save(self) -> list[Report]:
        """Those that are new since the last call."""
        saved, self._saved = self._saved, self.count
        return self._reports[saved:]

    def restore(self, count: int, new: list[list[str]]) -> None:
        """Any earlier ones beyond `count` have been sent."""
        self._reports += [(each[0], each[1]) for each in new]
        del self._reports[: len(self._reports) - count]
        self._saved = count
