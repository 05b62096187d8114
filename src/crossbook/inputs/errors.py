"""The one error that a user is meant to see."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Final

INTERRUPTED: Final = 130  # the exit status that a shell expects after Ctrl-C


class BadInput(Exception):
    """Its text is one line that names the place and the cause. Commands exit with status 2."""

    def within(self, place: object) -> "BadInput":
        """The same error with its file, line or field in front."""
        return BadInput(f"{place}: {self}")


class BadArgument(BadInput, ValueError):
    """Bad input that a program gave to a function, and not a user in a file or a command."""


@contextmanager
def argument(name: str) -> Iterator[None]:
    """Raise any `BadInput` of the block as a `BadArgument` of that name."""
    try:
        yield
    except BadInput as error:
        raise BadArgument(f"{name}: {error}") from None


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a file, line or field in front of any `BadInput` that the block raises."""
    try:
        yield
    except BadInput as error:
        raise error.within(place) from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    import difflib  # only a mistake needs it

    choices = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(word[:80].strip().lower(), choices, n=1)
    if nearest:
        return f'did you mean "{choices[nearest[0]]}"?'
    return f"expected one of {', '.join(choices.values())}"
