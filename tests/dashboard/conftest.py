import pytest

from tests.dashboard.browser import CHROMIUM, Dashboard, chromium


# Not for the session: while Playwright runs, no other test of the process could start asyncio.
@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("the dashboard's tests need `chromium` on PATH")
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser):
    """Opens tabs. The test fails if any logs an error or asks another host for something."""
    tabs = []

    def new_tab(url, token=None, **options):
        tabs.append(Dashboard(browser, url, token, **options))
        return tabs[-1]

    yield new_tab
    for tab in tabs:
        tab.context.close()
    assert [complaint for tab in tabs for complaint in tab.complaints] == []


@pytest.fixture
def tab(visit, twin):
    return visit(twin.url)
