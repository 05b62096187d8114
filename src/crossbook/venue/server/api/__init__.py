"""The HTTP side of the service: the operator API, health, metrics and the public page."""

from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from crossbook.inputs.errors import BadInput
from crossbook.venue.core.running_venue import RunningVenue, Unavailable
from crossbook.venue.server.api.routes import TOKEN, OperatorRoutes, answer
from crossbook.venue.server.metrics import make_registry
from crossbook.venue.server.scraping import Scrapes
from crossbook.venue.server.web import mount


def create_app(venue: RunningVenue, token: str, data: Path) -> web.Application:
    app = web.Application(middlewares=[_errors_as_json])
    app[TOKEN] = token

    async def health(request: web.Request) -> web.Response:
        return answer({"status": "alive"})

    async def readiness(request: web.Request) -> web.Response:
        if venue.ready:
            return answer({"status": "ready"})
        return answer({"status": "not ready", "error": venue.problem}, status=503)

    app.router.add_get("/healthz", health)
    app.router.add_get("/readyz", readiness)
    app.router.add_get("/metrics", Scrapes(make_registry(venue, data)).answer)
    OperatorRoutes(venue, token).add_to(app)
    mount(app, venue)
    return app


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except BadInput as error:
        return answer({"error": str(error)}, status=400)
    except Unavailable as error:
        return answer({"error": str(error)}, status=503)
    except web.HTTPClientError as error:
        error.__traceback__ = None  # or it and its request would stay until a full collection
        if error.content_type == "application/json":
            raise
        response = answer({"error": error.text}, status=error.status)
        if "Allow" in error.headers:
            response.headers["Allow"] = error.headers["Allow"]
        return response
