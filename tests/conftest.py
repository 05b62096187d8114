import pytest
import structlog


@pytest.fixture(autouse=True)
def default_logging():
    """Some commands silence the log, and tests run them in this process."""
    structlog.reset_defaults()
