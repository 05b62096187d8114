"""The public page's routes."""

from aiohttp import web


def mount(app: web.Application, venue: object) -> None:
    """Add `/`, `/static/*` and `/api/market*`. None of them takes the operator's token."""
