"""The log of slow statements, and the dev bar and the pages about SQL in Chromium."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from harness import ROOT, wait_until
from playwright.sync_api import expect


@pytest.mark.parametrize(("limit", "is_logged"), [("1ms", True), ("0", False)])
def test_a_slow_statement_is_logged_with_its_request_and_without_its_values(make_app, tmp_path, limit, is_logged):
    file = tmp_path / "app.db"
    app = make_app(database_url=f"sqlite://{file}", database_slow_statement=limit, log_format="json").start()
    with closing(sqlite3.connect(file)) as db:
        db.execute(
            "CREATE TRIGGER slow AFTER INSERT ON users BEGIN SELECT count(*) FROM "
            "(WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100000) SELECT i FROM n); END"
        )
    app.visitor().sign_up("hunter2")
    app.stop()
    lines = [json.loads(line) for line in app.console().splitlines() if line.startswith("{")]
    request = next(line["id"] for line in lines if line.get("method") == "POST")
    slow = [line for line in lines if line["target"] == "slow_sql"]
    inserts = [(line["level"].lower(), line["id"]) for line in slow if "INSERT INTO `users`" in line["message"]]
    assert inserts == [("warn", request)] * is_logged and "hunter2" not in str(slow)


def test_the_polling_of_job_workers_is_housekeeping(make_app):
    app = make_app().start()
    wait_until("a worker has polled", lambda: "skep_jobs" in str(app.admin("/queries?show=housekeeping")))
    assert "skep_jobs" not in str(app.admin("/queries"))


def test_the_bar_covers_nothing_on_a_phone_and_leads_to_its_request(make_app, page):
    app, errors = make_app(run_mode="dev").start(), []
    page.on("console", lambda message: message.type in ("error", "warning") and errors.append(message.text))
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"http://localhost:{app.port}/users/1")
    bar = page.get_by_label("This request")
    expect(bar).to_have_css("background-color", "rgb(28, 25, 23)")
    footer = page.locator("footer").bounding_box()
    assert bar.bounding_box()["y"] >= footer["y"] + footer["height"] - 0.5
    bar.get_by_role("link").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("GET /users/1")
    for link in ["Queries", "Recent"]:
        assert page.locator("html").evaluate("html => html.scrollWidth") == 360
        page.get_by_label("Pages").get_by_role("link", name=link).click()
        expect(page.get_by_role("heading", level=1)).to_contain_text(link)
    assert page.locator("html").evaluate("html => html.scrollWidth") == 360
    assert errors == []


@pytest.mark.parametrize("library", ["@hotwired/turbo/dist/turbo.es2017-umd.js", "htmx.org/dist/htmx.min.js"])
def test_a_page_that_a_script_swaps_in_has_one_bar_of_its_own(make_app, page, library):
    app = make_app(run_mode="dev")
    shutil.copy(ROOT / "target/js/node_modules" / library, app.root / "static/js/app.js")
    layout = app.root / "views/layouts/base.html"
    layout.write_text(layout.read_text().replace("<body>", '<body hx-boost="true">'))
    page.goto(f"http://localhost:{app.start().port}/users/1")
    page.evaluate("window.isSamePage = true")
    page.get_by_role("link", name="About").click()
    expect(page.get_by_label("This request")).to_contain_text("0 queries")
    assert page.evaluate("window.isSamePage")
