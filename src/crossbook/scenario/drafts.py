"""Output files that replace older ones only when all of them are whole."""

import os
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Self

from crossbook.inputs.errors import BadInput


def cannot_write(path: Path, error: OSError) -> BadInput:
    return BadInput(f"{path}: cannot write it: {error.strerror}")


class Drafts:
    """Leaving the block puts the drafts in place. Leaving it by an exception removes them."""

    def __init__(self) -> None:
        self._drafts: dict[Path, Path] = {}
        self._new_folders: list[Path] = []  # the deepest first

    def make_folder(self, folder: Path) -> None:
        self._new_folders[:0] = takewhile(
            lambda each: not os.path.lexists(each), [folder, *folder.parents]
        )
        folder.mkdir(parents=True, exist_ok=True)

    def draft_of(self, path: Path, suffix: str = ".part") -> Path:
        """Where to write `path`. A device or a pipe cannot be replaced, so it has no draft."""
        if os.path.exists(path) and not os.path.isfile(path):
            return path
        self._drafts[path] = path.with_name(f".{path.name}.{os.getpid()}{suffix}")
        return self._drafts[path]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            if failure is None:
                self._put_in_place()
        finally:
            for draft in self._drafts.values():
                with suppress(OSError):
                    draft.unlink()
            for folder in self._new_folders:
                with suppress(OSError):
                    folder.rmdir()  # only if it is empty

    def _put_in_place(self) -> None:
        for path, draft in self._drafts.items():
            try:
                draft.replace(path)
            except OSError as error:
                raise cannot_write(path, error) from None
