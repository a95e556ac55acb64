"""CPU profiles of the real binary."""

import sys
import threading
from contextlib import contextmanager

import pytest
from harness import Visitor, memory_mb, wait_until
from playwright.sync_api import expect


@contextmanager
def busy(app):
    done = threading.Event()

    def visit():
        while not done.is_set():
            app.visitor().get("/page/about")

    visitor = threading.Thread(target=visit)
    visitor.start()
    try:
        yield
    finally:
        done.set()
        visitor.join()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_profile_gives_back_its_memory(make_app):
    app = make_app(access_logs=False, workers=1).start()
    for _ in range(20):
        app.visitor().get("/page/about")
    app.admin("/prof")
    before = memory_mb(app.pid)
    with busy(app):
        assert Visitor(app.admin_port).get("/prof/cpu?seconds=1").status == 200
    peak = memory_mb(app.pid, "VmHWM")
    allowed = before + min(25, (peak - before) / 3)
    wait_until(f"it is below {allowed:.0f} MB, from {before:.0f} before and {peak:.0f} at the peak", lambda: memory_mb(app.pid) < allowed)


def test_a_browser_gets_a_flame_graph_that_zooms(make_app, page):
    app, complaints = make_app(access_logs=False).start(), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    with busy(app):
        page.goto(f"http://localhost:{app.admin_port}/prof/cpu?seconds=1")
    bars = page.locator(".flame svg svg")
    # Such a name would be a tag if it were not escaped.
    expect(bars.filter(has_text="<actix_").first).to_be_attached()
    narrowest = bars.last
    narrowest.dispatch_event("click")
    expect(narrowest).to_have_attribute("width", "100%")
    bars.first.click()
    expect(narrowest).not_to_have_attribute("width", "100%")
    assert complaints == []
