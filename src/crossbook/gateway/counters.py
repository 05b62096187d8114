"""Totals for metrics. They outlive a day's gateway."""

from typing import final


@final
class Counters:
    def __init__(self) -> None:
        self.messages = 0
        self.orders = 0
        self.cancels = 0
        self.replaces = 0
        self.logons = 0
        self.refused_logons = 0
        self.disconnects = 0  # without an orderly Logout
        self.garbled = 0
        self.cooldowns = 0  # after a long command
        self.rejects: dict[str, int] = {}  # by reason code, of which there is a fixed set

    def reject(self, reason: str) -> None:
        self.rejects[reason] = self.rejects.get(reason, 0) + 1
