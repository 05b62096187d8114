"""Faults on demand for a day's sessions. The venue offers them only in a rehearsal."""

from typing import Final, final

import structlog

from crossbook.gateway.orders.entry import OrderEntry
from crossbook.gateway.orders.unasked import Unasked
from crossbook.gateway.ports import Core
from crossbook.gateway.session.faults import Fault
from crossbook.gateway.session.registry import SessionRecord, SessionRegistry

log: Final = structlog.get_logger()


@final
class Rehearsal:
    """A method that takes a comp ID raises KeyError for an unknown one."""

    def __init__(self, registry: SessionRegistry, entry: OrderEntry, core: Core) -> None:
        self._registry = registry
        self._entry = entry
        self._core = core

    def arm(self, comp_id: str, fault: Fault) -> None:
        """It takes the place of one of the same kind."""
        self._registry.wall.read()
        self._registry.sessions[comp_id].arm(fault)

    def unasked(self, comp_id: str) -> Unasked:
        self._registry.wall.read()
        member = self._entry.accounts.of(self._registry.sessions[comp_id].comp_id)
        return Unasked(self._entry, self._core, member)

    def armed(self) -> list[tuple[str, Fault]]:
        return [
            (session.comp_id, fault)
            for session in self._struck_sessions()
            for fault in session.faults.armed.values()
        ]

    def clear(self) -> None:
        """Disarm them all, and send whatever they held back."""
        self._registry.wall.read()
        for session in self._struck_sessions():
            for kind in list(session.faults.armed):
                session.end_fault(kind)

    def tick(self) -> None:
        for session in self._struck_sessions():
            for kind in session.faults.ended_by(self._registry.turns.read_clock()):
                log.info("fault_ended", fault=kind.value, session=session.comp_id)
                session.end_fault(kind)

    def _struck_sessions(self) -> list[SessionRecord]:
        return [each for each in self._registry.sessions.values() if each.faults.is_armed]
