"""The public page: the data platform of Rule 11.330(a)(2)."""

from crossbook.venue.server.web.routes import mount

__all__ = ["mount"]
