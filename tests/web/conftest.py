import pytest
from report.test_page import browser  # noqa: F401
from web import firm


@pytest.fixture
def empty(tmp_path):
    return firm.Client(firm.write(tmp_path / "firm", {}))


@pytest.fixture
def ready(tmp_path):
    """A folder that can be planned."""
    return firm.Client(firm.write(tmp_path / "firm", firm.EXPORTS | {"settings.csv": firm.SETTINGS}))
