"""An old import path, kept for programs written against it. See `crossbook.inputs.errors`."""

from crossbook.inputs.errors import BadInput, suggestion, within

__all__ = ["BadInput", "suggestion", "within"]
