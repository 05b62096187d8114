"""An old import path, kept for scripts that an earlier release installed. See `tools.cli`."""

from crossbook.tools.cli import main

__all__ = ["main"]
