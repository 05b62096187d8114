"""Keeps secrets, and the bytes that peers sent, out of the log."""

import re
import traceback
from collections.abc import Iterable
from typing import Final
from urllib.parse import unquote, urlsplit

from structlog.typing import EventDict, WrappedLogger

from crossbook.venue.settings import Settings

HIDDEN: Final = "[hidden]"
SHORTEST_SECRET: Final = 6  # hiding a shorter one would show it, in every word that holds it
MAX_TEXT_CHARACTERS: Final = 8_000

_BYTES: Final = re.compile(r"""\bb('(?:[^'\\\n]|\\.)*'?|"(?:[^"\\\n]|\\.)*"?)""")
_CREDENTIALS: Final = re.compile(r"(?<=://)[^/\s]*@")

_secrets: set[str] = set()


def hide(secrets: Iterable[str]) -> None:
    """No line is meant to hold these. This is for the errors that nobody foresaw."""
    _secrets.update(secret for secret in secrets if len(secret) >= SHORTEST_SECRET)


def secrets_of(settings: Settings) -> list[str]:
    secrets = [settings.journal.nats_password, *(each.secret() for each in settings.fix.sessions)]
    for url in settings.journal.nats:
        parts = urlsplit(url if "://" in url else f"nats://{url}")
        secret = parts.password or parts.username or ""  # a name alone is a token
        secrets += [secret, unquote(secret)]
    return secrets


def scrubbed(text: str) -> str:
    for secret in sorted((each for each in _secrets if each in text), key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    if len(text) > MAX_TEXT_CHARACTERS:
        text = f"{text[: MAX_TEXT_CHARACTERS // 2]}...{text[-MAX_TEXT_CHARACTERS // 2 :]}"
    return _CREDENTIALS.sub(f"{HIDDEN}@", _BYTES.sub(HIDDEN, text))


def scrub(logger: WrappedLogger, method: str, entry: EventDict) -> EventDict:
    """A processor, for the fields that hold the words of errors."""
    for key in ("cause", "exception"):
        if isinstance(entry.get(key), str):
            entry[key] = scrubbed(entry[key])
    return entry


def traceback_without_text(error: BaseException) -> str:
    """Where it was raised and its type. The text of an HTTP error quotes the request."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    return f"Traceback (most recent call last):\n{frames}{type(error).__name__}"
