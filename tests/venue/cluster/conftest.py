import pytest

from crossbook.venue.server.access import VARIABLE
from tests.venue.cluster.support import NatsServers
from tests.venue.support import TOKEN


@pytest.fixture(scope="session")
def one_server(tmp_path_factory):
    """Its payload limit is small, so that many records need several messages."""
    with NatsServers(tmp_path_factory.mktemp("nats"), 1, "max_payload: 4096") as servers:
        yield servers


@pytest.fixture(autouse=True)
def token(monkeypatch):
    monkeypatch.setenv(VARIABLE, TOKEN)
