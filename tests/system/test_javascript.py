"""The manual's fetch, htmx, Turbo and CSP snippets, and the form components, in Chromium."""

import re
import shutil

import pytest
from harness import PASSWORD, ROOT, wait_until
from playwright.sync_api import expect

MANUAL = (ROOT / "docs/javascript.md").read_text()


def snippet(containing):
    return next(block for block in re.findall(r"```\w+\n(.*?)```", MANUAL, re.S) if containing in block)


def edit(app, path, old, new):
    text = (app.root / path).read_text()
    assert old in text
    (app.root / path).write_text(text.replace(old, new, 1))


def signed_in(app, page):
    app.start().visitor().sign_up("ann")
    page.goto(f"http://localhost:{app.port}/login?next=/page/about")
    page.get_by_label("Username").fill("ann")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_have_text("You are signed in.")


def name_of_user_1(app):
    return re.search(r'"username":"(.*?)"', app.visitor().get("/api/v1/users/1").text)[1]


def with_library(make_app, library, name):
    app = make_app()
    shutil.copy(ROOT / "target/js/node_modules" / library, app.root / "static/js" / name)
    edit(app, "views/layouts/base.html", "</head>", snippet(f"js/{name}") + "</head>")
    return app


def test_fetch_sends_the_token_and_reads_messages(make_app, page):
    app = make_app()
    edit(app, "views/layouts/base.html", "</head>", snippet('<meta name="csrf-token"').splitlines()[0] + "</head>")
    (app.root / "static/js/app.js").write_text(snippet("await fetch"))
    signed_in(app, page)
    assert page.evaluate("send('PUT', '/users/1', {username: ''})") == {"username": ["Enter a name."]}
    assert page.evaluate("send('PUT', '/users/1', {username: 'Queen'})") is None and name_of_user_1(app) == "Queen"


def test_htmx_sends_the_token_and_swaps_a_422(make_app, page):
    app, problems = with_library(make_app, "htmx.org/dist/htmx.min.js", "htmx.min.js"), []
    page.on("console", lambda message: "Content Security Policy" in message.text and problems.append(message.text))
    edit(app, "views/layouts/base.html", "<body>", snippet("hx-headers"))
    edit(app, "views/page/about.html", "<h1>", snippet("hx-put") + "<h1>")
    signed_in(app, page)
    page.get_by_label("Username").fill(" ")
    page.get_by_role("button", name="Rename").click()
    expect(page.get_by_text("Enter a name.")).to_be_visible()
    assert page.url.endswith("/page/about")
    page.reload()
    page.get_by_label("Username").fill("Queen")
    page.get_by_role("button", name="Rename").click()
    wait_until("the name is stored", lambda: name_of_user_1(app) == "Queen")
    assert problems == []


def test_turbo_sends_its_own_header(make_app, page):
    app = with_library(make_app, "@hotwired/turbo/dist/turbo.es2017-umd.js", "turbo.js")
    edit(app, "views/page/about.html", "<h1>", '<a href="/users/1" data-turbo-method="delete">Leave</a><h1>')
    signed_in(app, page)
    page.get_by_role("link", name="Leave").click()
    expect(page.get_by_text("No users yet")).to_be_visible()


@pytest.mark.parametrize("is_allowed", [False, True])
def test_a_form_may_be_redirected_to_a_site_that_the_policy_names(make_app, page, is_allowed):
    other = f"http://127.0.0.1:{make_app().start().port}"
    policy = snippet("form-action").split("=", 1)[1].strip().replace("https://checkout.example.com", other)
    app = make_app(**{"content_security_policy": policy} if is_allowed else {}).start()
    page.goto(f"http://localhost:{app.port}/login")
    page.route("**/login", lambda route: route.fulfill(status=303, headers={"location": f"{other}/ping"}))
    with page.expect_response(f"{other}/ping") if is_allowed else page.expect_console_message(lambda message: "form-action" in message.text):
        page.locator("main form").evaluate("form => form.submit()")


def test_a_stored_time_with_microseconds_shows_in_its_input(make_app, page):
    app = make_app()
    field = '{% set form = {"values": {"at": "2030-01-02T03:04:05.123456Z"}, "errors": {} } %}<form>{{<field name="at" label="At" type="datetime-local" form={form} />}}</form>'
    edit(app, "views/page/about.html", "<h1>", field + "<h1>")
    page.goto(f"http://localhost:{app.start().port}/page/about")
    assert page.get_by_label("At", exact=True).evaluate("input => [input.value, input.checkValidity()]") == ["2030-01-02T03:04:05.123", True]
