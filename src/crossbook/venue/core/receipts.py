"""Which of the operator's requests have been carried out, so that a retry changes nothing.

A receipt is journalled in the record that holds its request's commands.
"""

from collections import OrderedDict
from typing import Any, Final

KEPT: Final = 100_000
CARRIED_OVER: Final = 1_000  # into the next day, for retries that straddle midnight

Receipt = list[Any]  # the request's checksum, and the refusals among its events


class Receipts:
    def __init__(self) -> None:
        self._by_key: OrderedDict[str, Receipt] = OrderedDict()

    def get(self, key: str) -> Receipt | None:
        return self._by_key.get(key)

    def add(self, receipts: dict[str, Receipt]) -> None:
        self._by_key.update(receipts)
        while len(self._by_key) > KEPT:
            self._by_key.popitem(last=False)

    def all(self) -> dict[str, Receipt]:
        return dict(self._by_key.items())

    def latest(self) -> dict[str, Receipt]:
        return dict(list(self._by_key.items())[-CARRIED_OVER:])
