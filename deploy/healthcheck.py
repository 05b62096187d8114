"""The image's health check. It asks /healthz, because a standby is healthy though not ready."""

import os
import sys
from http.client import HTTPConnection, HTTPException

TIMEOUT_SECONDS = 8
LOOPBACK = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}


def main() -> None:
    host, _, port = os.environ["CROSSBOOK_HTTP_LISTEN"].strip().rpartition(":")
    address = f"{LOOPBACK.get(host, host)}:{port}"
    try:
        connection = HTTPConnection(address, timeout=TIMEOUT_SECONDS)
        connection.request("GET", "/healthz")
        status = connection.getresponse().status
    except (OSError, HTTPException) as error:
        sys.exit(f"http://{address}/healthz: {error}")
    if status != 200:
        sys.exit(f"http://{address}/healthz: status {status}")


if __name__ == "__main__":
    main()
