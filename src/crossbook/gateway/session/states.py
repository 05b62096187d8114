"""The life of one FIX connection, as a table. The diagram in the docs is drawn from it.

A connection is in exactly one `State`, and changes it only through `TRANSITIONS`. `Connection`
and `FixSession` decide which `Trigger` has happened. The table says what follows: the next state,
and the `Action`s to carry out, in order. A trigger that a state has no row for cannot happen in
that state, and stops the process.

To change how a session starts or ends, change a row. Do not add a flag beside the table.
"""

from enum import StrEnum
from typing import Final, final


class State(StrEnum):
    AWAITING_LOGON = "awaiting_logon"
    LOGON_RECEIVED = "logon_received"  # it is the member's; its MsgSeqNum is still to be checked
    RESET_ANNOUNCED = "reset_announced"  # logged on, and told of a reset that it did not ask for
    ACTIVE = "active"
    AWAITING_HEARTBEAT = "awaiting_heartbeat"  # logged on, but silent: a TestRequest is out
    AWAITING_LOGOUT = "awaiting_logout"  # the venue has sent a Logout, and still serves cancels
    FAILED = "failed"  # the same after a fatal error: nothing but the member's Logout is read
    CLOSING = "closing"  # nothing more is read, and the socket closes once the Logout is written
    CLOSED = "closed"


class Trigger(StrEnum):
    # From the member
    GOOD_LOGON = "good_logon"
    BAD_LOGON = "bad_logon"  # it is refused, and names a session that can be told why
    MESSAGE = "message"  # any that is not garbled
    MEMBER_LOGOUT = "member_logout"
    FATAL_ERROR = "fatal_error"  # such as a wrong comp ID, or a MsgSeqNum that is too low
    LATE_ORIG_SENDING_TIME = "late_orig_sending_time"  # fatal, but a Logout is still read
    SOCKET_LOST = "socket_lost"
    # From the venue
    REFUSAL = "refusal"
    LOGON_ANSWERED = "logon_answered"
    UNASKED_RESET = "unasked_reset"  # the Logon is answered, and `reset_on_logon` has applied
    VENUE_LOGOUT = "venue_logout"
    LOGOUT_WRITTEN = "logout_written"
    PROCESS_END = "process_end"
    DROP = "drop"  # the `disconnect` fault
    # From timers
    SILENCE = "silence"  # for the heartbeat interval and a fifth
    NOT_READING = "not_reading"
    LOGOUT_TIMEOUT = "logout_timeout"


class Action(StrEnum):
    LOG_ON = "log_on"  # the session may enter orders, and a crash would count as a disconnection
    SEND_TEST_REQUEST = "send_test_request"
    SEND_LOGOUT = "send_logout"
    SEND_REFUSAL = "send_refusal"  # a Logout that is no part of the session, and is not journalled
    CLOSE_SOCKET = "close_socket"  # once what was written has left
    ABORT_SOCKET = "abort_socket"
    DETACH = "detach"  # the session is free for another connection
    RECORD_END = "record_end"  # log the cause, and journal how far the socket got
    DISCONNECT = "disconnect"  # there was no orderly Logout, so cancel on disconnect applies


Row = tuple[State, list[Action]]

_CLOSE: Final = [Action.CLOSE_SOCKET, Action.DETACH, Action.RECORD_END]
_ABORT: Final = [Action.ABORT_SOCKET, Action.DETACH, Action.RECORD_END]
_LOST: Final = [Action.DETACH, Action.RECORD_END]
_ABANDON: Final = [Action.CLOSE_SOCKET, Action.DETACH]

_LOGGED_ON: Final[dict[Trigger, Row]] = {
    Trigger.MESSAGE: (State.ACTIVE, []),
    Trigger.VENUE_LOGOUT: (State.AWAITING_LOGOUT, [Action.SEND_LOGOUT]),
    Trigger.FATAL_ERROR: (State.CLOSING, [Action.SEND_LOGOUT, Action.DISCONNECT]),
    Trigger.NOT_READING: (State.CLOSED, [*_ABORT, Action.DISCONNECT]),
    Trigger.SOCKET_LOST: (State.CLOSED, [*_LOST, Action.DISCONNECT]),
    Trigger.DROP: (State.CLOSED, [*_CLOSE, Action.DISCONNECT]),
    Trigger.PROCESS_END: (State.CLOSED, _ABANDON),
}
_LOGOUT_SENT: Final[dict[Trigger, Row]] = {
    Trigger.FATAL_ERROR: (State.CLOSING, []),
    Trigger.LOGOUT_TIMEOUT: (State.CLOSED, _CLOSE),
    Trigger.NOT_READING: (State.CLOSED, _ABORT),
    Trigger.SOCKET_LOST: (State.CLOSED, _LOST),
    Trigger.PROCESS_END: (State.CLOSED, _ABANDON),
}

TRANSITIONS: Final[dict[State, dict[Trigger, Row]]] = {
    State.AWAITING_LOGON: {
        Trigger.GOOD_LOGON: (State.LOGON_RECEIVED, []),
        Trigger.BAD_LOGON: (State.CLOSED, [Action.SEND_REFUSAL, Action.CLOSE_SOCKET]),
        Trigger.REFUSAL: (State.CLOSED, [Action.CLOSE_SOCKET]),
        Trigger.SOCKET_LOST: (State.CLOSED, []),
        Trigger.PROCESS_END: (State.CLOSED, [Action.CLOSE_SOCKET]),
    },
    State.LOGON_RECEIVED: {
        Trigger.LOGON_ANSWERED: (State.ACTIVE, [Action.LOG_ON]),
        Trigger.UNASKED_RESET: (State.RESET_ANNOUNCED, [Action.LOG_ON]),
        Trigger.FATAL_ERROR: (State.CLOSING, [Action.SEND_LOGOUT]),
    },
    State.RESET_ANNOUNCED: {
        **_LOGGED_ON,
        Trigger.SILENCE: (State.AWAITING_HEARTBEAT, [Action.SEND_TEST_REQUEST]),
    },
    State.ACTIVE: {
        **_LOGGED_ON,
        Trigger.LOGON_ANSWERED: (State.ACTIVE, []),  # a second Logon, which resets the numbers
        Trigger.MEMBER_LOGOUT: (State.CLOSING, [Action.SEND_LOGOUT]),
        Trigger.LATE_ORIG_SENDING_TIME: (State.FAILED, [Action.SEND_LOGOUT, Action.DISCONNECT]),
        Trigger.SILENCE: (State.AWAITING_HEARTBEAT, [Action.SEND_TEST_REQUEST]),
    },
    State.AWAITING_HEARTBEAT: {
        **_LOGGED_ON,
        Trigger.SILENCE: (State.CLOSED, [*_ABORT, Action.DISCONNECT]),
    },
    State.AWAITING_LOGOUT: {
        **_LOGOUT_SENT,
        Trigger.MESSAGE: (State.AWAITING_LOGOUT, []),
        Trigger.MEMBER_LOGOUT: (State.CLOSING, []),
        Trigger.LATE_ORIG_SENDING_TIME: (State.FAILED, []),
        Trigger.VENUE_LOGOUT: (State.AWAITING_LOGOUT, []),
        Trigger.LOGOUT_WRITTEN: (State.AWAITING_LOGOUT, []),
    },
    State.FAILED: {
        **_LOGOUT_SENT,
        Trigger.MESSAGE: (State.FAILED, []),
        Trigger.MEMBER_LOGOUT: (State.CLOSING, []),
        Trigger.VENUE_LOGOUT: (State.FAILED, []),
        Trigger.LOGOUT_WRITTEN: (State.FAILED, []),
    },
    State.CLOSING: {
        **_LOGOUT_SENT,
        Trigger.VENUE_LOGOUT: (State.CLOSING, []),
        Trigger.LOGOUT_WRITTEN: (State.CLOSED, _CLOSE),
    },
    State.CLOSED: {},
}


@final
class StateMachine:
    def __init__(self) -> None:
        self.state = State.AWAITING_LOGON

    @property
    def is_logged_on(self) -> bool:
        state = self.state
        return (
            state is State.ACTIVE
            or state is State.AWAITING_HEARTBEAT
            or state is State.RESET_ANNOUNCED
        )

    @property
    def is_reading(self) -> bool:
        return self.state is not State.CLOSING and self.state is not State.CLOSED

    def fire(self, trigger: Trigger) -> list[Action]:
        """Move to the next state. The caller carries out the actions."""
        row = TRANSITIONS[self.state].get(trigger)
        assert row is not None, f"no {trigger} in the FIX state {self.state}"
        self.state = row[0]
        return row[1]
