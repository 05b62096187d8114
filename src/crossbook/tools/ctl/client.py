"""Requests to the operator API, over one kept connection."""

import json
import re
import select
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any, Final
from urllib.parse import urlsplit

from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import shown

_CONNECT_SECONDS: Final = 5


class Unreachable(Exception):
    """The venue did not take the request, or did not answer it."""


class Client:
    """Of one process."""

    def __init__(self, url: str, token: str) -> None:
        self.url = re.sub(r"^(\w+://)?.*@", r"\1", url)  # for messages: without credentials
        try:
            parts = urlsplit(url if "://" in url else f"http://{url}")
            kind = {"http": HTTPConnection, "https": HTTPSConnection}[parts.scheme]
            self._connection = kind(parts.hostname or "", parts.port)
            if not parts.hostname or not url.isascii():
                raise ValueError(url)
        except (KeyError, ValueError, HTTPException):
            raise BadInput(f"--url: expected http://HOST:PORT, not {shown(self.url)}") from None
        self._prefix = parts.path.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}

    def request(
        self, path: str, body: str | None, key: str, seconds: float, method: str = ""
    ) -> Any:
        """By default a GET, or with a body a POST. `key` is its Idempotency-Key, or ""."""
        method = method or ("GET" if body is None else "POST")
        data = None if body is None else body.encode()
        headers = self._headers | ({"Idempotency-Key": key} if key else {})
        self._connect(seconds)
        try:
            self._connection.request(method, self._prefix + path, data, headers)
            response = self._connection.getresponse()
            data = response.read()
        except (OSError, HTTPException) as error:
            self._connection.close()
            doubt = "; the request may have taken effect" if method != "GET" else ""
            raise Unreachable(f"no answer from {self.url}: {error!r}{doubt}") from None
        try:
            answer = json.loads(data)
            if response.status == HTTPStatus.OK:
                return answer
            cause = answer["error"]
        except (ValueError, LookupError, TypeError):
            status = f"{response.status} {response.reason}"
            raise Unreachable(f"{self.url} answered {status}, not as the operator API") from None
        if response.status == HTTPStatus.UNAUTHORIZED:
            raise BadInput(f"{self.url} refused the token; is it that venue's?")
        raise (BadInput if response.status < 500 else Unreachable)(cause)

    def _connect(self, seconds: float) -> None:
        """A connection that closed while idle is found now, before a request is put in doubt."""
        connection = self._connection
        if connection.sock and not select.select([connection.sock], [], [], 0)[0]:
            connection.sock.settimeout(seconds)
            return
        connection.close()
        connection.timeout = min(seconds, _CONNECT_SECONDS)
        try:
            connection.connect()
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            hint = "Is `crossbook serve` running there? --url names another address."
            raise Unreachable(f"cannot reach {self.url}: {cause}. {hint}") from None
        connection.sock.settimeout(seconds)
