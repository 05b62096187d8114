"""Requests to the operator API, over one kept connection."""

import json
import select
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any, Final
from urllib.parse import urlsplit

from crossbook.venue.errors import BadInput
from crossbook.venue.scenario.values import shown

_CONNECT_SECONDS: Final = 5
_ANSWER_SECONDS: Final = 300  # a jump of the clock runs every auction on its way


class Unreachable(Exception):
    """The venue did not take the request, or did not answer it."""


class Client:
    def __init__(self, url: str, token: str) -> None:
        try:
            parts = urlsplit(url if "://" in url else f"http://{url}")
            kind = {"http": HTTPConnection, "https": HTTPSConnection}[parts.scheme]
            self._connection = kind(parts.hostname or "", parts.port, timeout=_CONNECT_SECONDS)
            if not parts.hostname or not url.isascii():
                raise ValueError(url)
        except (KeyError, ValueError, HTTPException):
            raise BadInput(f"--url: expected http://HOST:PORT, not {shown(url)}") from None
        self._url = url
        self._prefix = parts.path.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}

    def get(self, path: str) -> Any:
        return self._request("GET", path, None)

    def post(self, path: str, body: str = "") -> Any:
        return self._request("POST", path, body.encode())

    def _request(self, method: str, path: str, body: bytes | None) -> Any:
        self._connect()
        try:
            self._connection.request(method, self._prefix + path, body, self._headers)
            response = self._connection.getresponse()
            data = response.read()
        except (OSError, HTTPException) as error:
            doubt = "; the request may have taken effect" if method == "POST" else ""
            raise Unreachable(f"no answer from {self._url}: {error!r}{doubt}") from None
        try:
            answer = json.loads(data)
            if response.status == HTTPStatus.OK:
                return answer
            cause = answer["error"]
        except (ValueError, LookupError, TypeError):
            status = f"{response.status} {response.reason}"
            raise Unreachable(f"{self._url} answered {status}, not as the operator API") from None
        if response.status == HTTPStatus.UNAUTHORIZED:
            raise BadInput(f"{self._url} refused the token; is it that venue's?")
        raise (BadInput if response.status < 500 else Unreachable)(cause)

    def _connect(self) -> None:
        """No request is sent twice, so a connection that closed while idle must be found now."""
        connection = self._connection
        if connection.sock and not select.select([connection.sock], [], [], 0)[0]:
            return
        connection.close()
        try:
            connection.connect()
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            hint = "Is `crossbook serve` running there? --url names another address."
            raise Unreachable(f"cannot reach {self._url}: {cause}. {hint}") from None
        connection.sock.settimeout(_ANSWER_SECONDS)
