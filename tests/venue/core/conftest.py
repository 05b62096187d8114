import pytest

from tests.venue.core.desk import Desk


@pytest.fixture
def desk(tmp_path):
    made = []
    yield lambda **settings: made.append(Desk(tmp_path, **settings)) or made[0]
    made[0].close()
