"""What must hold of the FIX session's state table, whatever rows it gains."""

import pytest

from crossbook.gateway.session.states import TRANSITIONS, Action, State, StateMachine, Trigger

ROWS = [
    (state, trigger, target, actions)
    for state, rows in TRANSITIONS.items()
    for trigger, (target, actions) in rows.items()
]
LOGGED_ON = {State.RESET_ANNOUNCED, State.ACTIVE, State.AWAITING_HEARTBEAT}


def test_every_state_trigger_and_action_is_used():
    assert set(TRANSITIONS) == set(State)
    assert {target for _, _, target, _ in ROWS} == set(State) - {State.AWAITING_LOGON}
    assert {trigger for _, trigger, _, _ in ROWS} == set(Trigger)
    assert {action for *_, actions in ROWS for action in actions} == set(Action)


def test_cancel_on_disconnect_follows_every_end_of_a_logon_but_an_orderly_one():
    orderly = {Trigger.MEMBER_LOGOUT, Trigger.VENUE_LOGOUT, Trigger.PROCESS_END}
    for state, trigger, target, actions in ROWS:
        ends_logon = state in LOGGED_ON and target not in LOGGED_ON
        assert (Action.DISCONNECT in actions) == (ends_logon and trigger not in orderly)


def test_a_connection_sends_one_logout_and_only_while_it_stays_open():
    before_logout = {*LOGGED_ON, State.LOGON_RECEIVED}
    for state, _, target, actions in ROWS:
        logs_out = state in before_logout and target not in {*before_logout, State.CLOSED}
        assert (Action.SEND_LOGOUT in actions) == logs_out


def test_closing_ends_the_socket_once_and_frees_the_session():
    for state, trigger, target, actions in ROWS:
        closes = target is State.CLOSED
        socket_ends = actions.count(Action.CLOSE_SOCKET) + actions.count(Action.ABORT_SOCKET)
        assert socket_ends == (closes and trigger is not Trigger.SOCKET_LOST)
        assert (Action.DETACH in actions) == (closes and state is not State.AWAITING_LOGON)


def test_a_socket_can_be_lost_in_any_state_that_outlasts_a_message():
    for state in set(State) - {State.LOGON_RECEIVED, State.CLOSED}:
        for trigger in Trigger.SOCKET_LOST, Trigger.PROCESS_END:
            assert TRANSITIONS[state][trigger][0] is State.CLOSED


def test_a_trigger_with_no_row_stops_the_process():
    with pytest.raises(AssertionError, match="no silence in the FIX state awaiting_logon"):
        StateMachine().fire(Trigger.SILENCE)
