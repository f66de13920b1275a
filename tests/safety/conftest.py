import pytest

from tests.safety.guarded import ROLES, GuardedTwin, Listener, routes_of

collect_ignore = ["schemathesis_hooks.py"]  # Only schemathesis can import it.


@pytest.fixture(scope="session")
def guarded(tmp_path_factory):
    with Listener() as shop, GuardedTwin(tmp_path_factory.mktemp("guarded"), shop) as twin:
        yield twin


@pytest.fixture(scope="session")
def routes(guarded):
    """(role, method, path) of every route of every service."""
    return [(role, *route) for role in ROLES for route in routes_of(role, guarded.redis_url)]


@pytest.fixture
def tidy(guarded):
    """The guarded twin. Afterwards it must be unharmed, and the test's runs are deleted."""
    before = {run["id"] for run in guarded.get("/runs")}
    logged = len(guarded.log.read_text())
    yield guarded
    for run in {run["id"] for run in guarded.get("/runs")} - before:
        guarded.http.delete(f"/runs/{run}")
    guarded.assert_unharmed(since=logged)
