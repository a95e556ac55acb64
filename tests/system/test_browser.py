"""The pages in a real Chromium, which reports every script and CSP error."""

import json

import pytest
from harness import PASSWORD, wait_until
from playwright.sync_api import expect


@pytest.fixture
def errors(page):
    found = []
    page.on("console", lambda message: message.type in ("error", "warning") and found.append(message.text))
    page.on("pageerror", lambda error: found.append(str(error)))
    return found


def test_a_visitor_signs_up_out_and_in_then_edits_and_deletes(make_app, page, errors):
    page.goto(f"http://localhost:{make_app().start().port}/signup")
    page.get_by_label("Username").fill("蜜蜂 🐝")
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    page.get_by_label("Password again").fill(PASSWORD)
    page.get_by_role("button", name="Create account").click()
    expect(page.get_by_role("status")).to_have_text("Welcome, 蜜蜂 🐝.")

    page.get_by_role("button", name="Sign out", exact=True).click()
    page.get_by_role("link", name="Sign in").click()
    page.get_by_label("Username").fill("蜜蜂 🐝")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")

    page.get_by_role("link", name="Edit").click()
    page.get_by_label("Username").fill("<b>Queen</b>")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("<b>Queen</b>")

    page.get_by_role("link", name="Edit").click()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete user").click()
    expect(page.get_by_text("No users yet")).to_be_visible()
    assert errors == []


def test_a_visitor_confirms_an_address_and_resets_the_password_from_the_mail(make_app, page, errors):
    app = make_app(run_mode="dev").start()

    def follow_mail(path):
        wait_until("the mail has arrived", lambda: path in json.dumps(app.admin("/mail")))
        page.goto(f"http://127.0.0.1:{app.admin_port}/mail")
        page.goto(page.locator(f'a[href*="{path}"]').first.get_attribute("href"))

    page.goto(f"http://localhost:{app.port}/signup")
    page.get_by_label("Username").fill("ann")
    page.get_by_label("Email address").fill("ann@example.com")
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    page.get_by_label("Password again").fill(PASSWORD)
    page.get_by_role("button", name="Create account").click()
    follow_mail("/email/confirm")
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_role("status")).to_have_text("Your address is confirmed.")

    page.get_by_role("button", name="Sign out", exact=True).click()
    page.get_by_role("link", name="Sign in").first.click()
    page.get_by_role("link", name="Forgot your password?").click()
    page.get_by_label("Email address").fill("ann@example.com")
    page.get_by_role("button", name="Send a link").click()
    follow_mail("/password/reset")
    page.get_by_label("New password", exact=True).fill("another password")
    page.get_by_label("New password again").fill("another password")
    page.get_by_role("button", name="Change password").click()

    page.get_by_label("Username").fill("ann")
    page.get_by_label("Password").fill("another password")
    page.get_by_label("Remember me").check()
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_text("Confirmed", exact=True)).to_be_visible()
    # Closing a browser ends the cookies that have no date.
    lasting = [cookie for cookie in page.context.cookies() if cookie["expires"] > 0]
    page.context.clear_cookies()
    page.context.add_cookies(lasting)
    page.reload()
    expect(page.get_by_text("This one")).to_be_visible()
    assert errors == []


def test_the_console_refreshes_sorts_and_runs_a_task(make_app, page, errors):
    app = make_app().start()
    page.goto(f"http://127.0.0.1:{app.admin_port}/qps")
    for path in ("/users", "/users", "/ping"):
        app.visitor().get(path)
    expect(page.locator("td code")).to_have_text(["/users", "/ping"], timeout=30_000)
    page.get_by_role("link", name="Route").click()
    expect(page.locator("td code")).to_have_text(["/ping", "/users"])
    page.get_by_role("link", name="Tasks").click()
    page.get_by_role("button", name="Run session_gc now").click()
    expect(page.get_by_text("Done")).to_be_visible()
    assert errors == []


def test_a_long_menu_and_a_large_image_fit_a_phone(make_app, page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"http://127.0.0.1:{make_app().start().port}/page/about")
    page.get_by_role("navigation", name="Main").evaluate("menu => menu.innerHTML = menu.innerHTML.repeat(5)")
    page.locator("main").evaluate("""main => main.innerHTML = '<img src="/static/img/logo.svg" width="1600">'""")
    assert page.locator("html").evaluate("html => html.scrollWidth") == 360


def test_no_page_is_wider_than_a_phone(make_app, page, errors):
    app = make_app(run_mode="dev").start()
    app.visitor().sign_up("W" * 30)
    page.set_viewport_size({"width": 360, "height": 740})
    site = ["/", "/users?sort=-id", "/users/51", "/page/about", "/signup", "/login", "/password/forgot", "/api/docs"]
    console = ["/", "/qps", "/healthcheck", "/task", "/jobs", "/mail", "/sessions", "/listconf", "/prof"]
    for port, paths in [(app.port, site), (app.admin_port, console)]:
        for path in paths:
            page.goto(f"http://127.0.0.1:{port}{path}")
            assert page.locator("html").evaluate("html => html.scrollWidth") == 360, path
    assert errors == []
