import pytest

from testbed.twin import Twin


@pytest.fixture(scope="session")
def twin(tmp_path_factory):
    """One twin for the tests that only use it. A test that harms a twin starts its own."""
    with Twin(tmp_path_factory.mktemp("twin")) as running:
        yield running
