import os

import pytest
from browser import Tab, find_chromium, launch_chromium

# Software rendering dominates the cost of a test, so animation frames run at 20 Hz. Each one
# reports exactly 50 ms of elapsed time, so an animation has the same frames under any CPU load.
FIXED_FRAME_RATE_SCRIPT = """{
    const callbacks = new Map();
    let requestCount = 0;
    let time = 0;
    window.requestAnimationFrame = (callback) => {
        callbacks.set(++requestCount, callback);
        return requestCount;
    };
    window.cancelAnimationFrame = (requestId) => callbacks.delete(requestId);
    setInterval(() => {
        const dueCallbacks = [...callbacks.values()];
        callbacks.clear();
        time += 50;
        for (const callback of dueCallbacks) callback(time);
    }, 50);
}"""


@pytest.fixture(scope="module")
def context():
    """A browser context. It has module scope because asyncio.run fails while it is open."""
    if find_chromium() is None:
        fail_or_skip = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        fail_or_skip("no Chrome, Chromium or Edge was found")
    with launch_chromium() as browser:
        browser_context = browser.new_context()
        browser_context.add_init_script(FIXED_FRAME_RATE_SCRIPT)
        yield browser_context


@pytest.fixture
def open_tab(context):
    """A function that opens a URL in a new tab. The test fails if any tab records an error."""
    tabs = []

    def create_tab(url):
        tabs.append(Tab(context, url))
        return tabs[-1]

    yield create_tab
    errors = [error for tab in tabs for error in tab.errors]
    for tab in tabs:
        tab.page.close()
    assert errors == []
