"""Requests to the operator's API. Each has its own connection, so any thread may make one."""

import json
from collections.abc import Mapping
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from typing import Any

from crossbook.inputs.errors import BadInput
from crossbook.testing.errors import VenueError
from crossbook.testing.options import plain


def request(
    address: str,
    token: str,
    method: str,
    path: str,
    body: Mapping[str, Any] | None,
    seconds: float,
) -> Any:
    """The decoded answer. `http.client` uses no proxy, whatever the environment says."""
    data = None if body is None else json.dumps(plain(body)).encode()
    try:
        with closing(HTTPConnection(address, timeout=seconds)) as connection:
            connection.request(method, path, data, {"Authorization": f"Bearer {token}"})
            response = connection.getresponse()
            text = response.read().decode()
    except (OSError, HTTPException) as error:
        cause = f"none came in {seconds:g} s" if isinstance(error, TimeoutError) else repr(error)
        raise VenueError(f"no answer to {method} {path}: {cause}") from None
    is_json = response.headers.get_content_type() == "application/json"
    if response.status == HTTPStatus.OK:
        return json.loads(text) if is_json else text
    cause = json.loads(text)["error"] if is_json else text
    if response.status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        raise VenueError(cause)
    raise BadInput(cause.removeprefix("body, line 1: ").removeprefix("body: "))
