"""The two ways in which a journal lets the venue down."""


class Damage(Exception):
    """The journal's bytes are not what was written, or no longer mean what they did."""

    def __init__(self, offset: int, cause: str) -> None:
        super().__init__(f"offset {offset}: {cause}")
        self.offset = offset


class WriteFailed(Exception):
    """A record could not be made durable, so nothing in it may be sent."""
