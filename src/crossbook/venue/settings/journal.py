"""The `[journal]` table of the settings."""

import re
import ssl
from typing import Annotated, Final
from urllib.parse import urlsplit

from msgspec import Meta, Struct

NAME: Final = r"[A-Za-z0-9_-]{1,64}"  # what NATS allows in a stream's, a bucket's and a subject


class JournalSettings(Struct, frozen=True, kw_only=True):
    sync: bool
    prewrite_mib: Annotated[int, Meta(ge=0, le=65_536)]
    stall_seconds: Annotated[float, Meta(ge=1, le=86_400)]
    nats: tuple[str, ...]
    replicas: Annotated[int, Meta(ge=1, le=5)]
    stream: str
    lease_seconds: Annotated[float, Meta(ge=0.5, le=600)]
    grace_seconds: Annotated[float, Meta(ge=0, le=3_600)]
    nats_user: str
    nats_password: str
    tls_ca: str
    tls_cert: str
    tls_key: str
    checkpoint_mib: Annotated[int, Meta(ge=0, le=1 << 20)] = 64

    def __post_init__(self) -> None:
        for number, url in enumerate(self.nats, 1):
            if not _is_url(url):  # it is not quoted: it may hold a password
                raise ValueError(f"nats: server {number} is not like nats://HOST:4222")
        if not re.fullmatch(NAME, self.stream):
            raise ValueError("stream: a name is 1 to 64 letters, digits, hyphens and underscores")

    def __repr__(self) -> str:
        return f"JournalSettings(stream={self.stream!r}, ...)"

    @property
    def checkpoint_bytes(self) -> int:
        return self.checkpoint_mib << 20

    @property
    def servers(self) -> str:
        """Without their credentials."""
        return ", ".join(url.rpartition("@")[2] for url in self.nats)

    def tls_context(self) -> ssl.SSLContext | None:
        """Raises ValueError for a file that cannot be used."""
        if not (self.tls_ca or self.tls_cert):
            return None
        names = self.tls_ca
        try:
            context = ssl.create_default_context(cafile=self.tls_ca or None)
            if self.tls_cert:
                names = f"{self.tls_cert} and {self.tls_key}" if self.tls_key else self.tls_cert
                context.load_cert_chain(self.tls_cert, self.tls_key or None, password="")
        except ssl.SSLError:
            raise ValueError(f"{names}: not matching, unencrypted PEM") from None
        except OSError as error:
            raise ValueError(f"{names}: {error.strerror}") from None
        return context


def _is_url(text: str) -> bool:
    try:
        parts = urlsplit(text if "://" in text else f"nats://{text}")
        plain = parts.path in ("", "/") and not parts.query and not parts.fragment
        host = (parts.hostname or "").encode("idna")
        return plain and parts.scheme in ("nats", "tls") and bool(host) and parts.port != 0
    except ValueError:
        return False
