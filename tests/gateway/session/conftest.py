import pytest

from tests.gateway.support import Venue


@pytest.fixture
def venue():
    return Venue()


@pytest.fixture
def peer(venue):
    return venue.member()
