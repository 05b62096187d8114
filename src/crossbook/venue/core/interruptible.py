"""Lets long work hand the thread back to the event loop, and carry on in a later turn.

The work runs on a stack of its own, a greenlet. So it can stop at any depth, and the rules that it
is in the middle of stay plain functions. There is still one thread, and nothing happens by chance.
"""

from collections.abc import Callable

from greenlet import getcurrent, greenlet


class Interruptible:
    """One piece of work at a time. Its errors are raised by `start` or `carry_on`."""

    def __init__(self, items_a_turn: int) -> None:
        self._items_a_turn = items_a_turn
        self._items = 0
        self._stack: greenlet | None = None

    def start(self, work: Callable[[], None]) -> None:
        """Run it until it ends or gives way."""
        assert self._stack is None, "the last work has not ended"
        self._stack = greenlet(work)
        self.carry_on()

    def carry_on(self) -> None:
        stack = self._stack
        assert stack is not None, "no work is waiting"
        self._items = 0
        try:
            stack.switch()
        finally:
            if stack.dead:
                self._stack = None

    def drop(self) -> None:
        """Unwind work that has given way. The garbage collector cannot free what it holds."""
        stack, self._stack = self._stack, None
        if stack is not None:
            stack.throw()

    def give_way(self, items: int) -> None:
        """The work has dealt with this many more. Anywhere outside it, this does nothing."""
        stack = self._stack
        if stack is getcurrent():
            self._items += items
            if self._items >= self._items_a_turn:
                assert stack.parent is not None
                stack.parent.switch()
