"""What can go wrong with a test's venue. A wrong argument is `BadInput`, as everywhere."""


class VenueError(Exception):
    """The venue did not start, is not running or did not answer, or a member's session ended."""


class TimedOut(AssertionError):
    """What a test waited for did not happen. Its text says what, and what was seen instead."""
