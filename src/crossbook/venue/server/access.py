"""The operator's token: from the environment, or else kept in the data folder."""

import os
import re
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Final

from crossbook.inputs.errors import BadInput
from crossbook.inputs.textfile import read_text

VARIABLE: Final = "CROSSBOOK_OPERATOR_TOKEN"
FILE_NAME: Final = "operator.token"


def find_token(data: Path, environ: Mapping[str, str] = os.environ) -> str | None:
    path = data / FILE_NAME
    if token := environ.get(VARIABLE, "").strip():
        return _checked(token, VARIABLE)
    if os.path.exists(path):
        return _checked(read_text(path).strip(), path)
    return None


def operator_token(data: Path, environ: Mapping[str, str] = os.environ) -> str:
    """The token to serve with. A new one is made once, readable by its owner alone."""
    if token := find_token(data, environ):
        return token
    token = secrets.token_urlsafe(32)
    draft = data / f"{FILE_NAME}.new"
    try:
        data.mkdir(parents=True, exist_ok=True)
        with open(draft, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(f"{token}\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(data / FILE_NAME)
    except OSError as error:
        raise BadInput(f"{data / FILE_NAME}: cannot write it: {error.strerror}") from None
    return token


def _checked(token: str, place: object) -> str:
    if not re.fullmatch(r"[ -~]{1,1024}", token):
        raise BadInput(f"{place}: a token is 1 to 1,024 printable ASCII characters on one line")
    return token
