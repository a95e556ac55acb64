"""The tutorial to the letter, and its help desk in a browser."""

import re
import shutil
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pytest
from harness import PASSWORD, ROOT, App
from playwright.sync_api import expect
from projects import CHECKS, apply_diff, new, shell

TUTORIAL = (ROOT / "docs/tutorial.md").read_text()


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    blocks = re.findall(r"```(\w+)\n(.*?)```", TUTORIAL, re.S)
    shown = re.findall(r"```text\n(.*?)```", TUTORIAL.split("## Read what was generated")[1].split("\n## ")[0], re.S)
    assert blocks[0] == ("sh", "cargo skep new ../helpdesk\ncd ../helpdesk\n") and shown
    project = new(folder, "helpdesk")
    for kind, text in blocks[1:]:
        if kind == "diff":
            apply_diff(project, text)
        elif kind == "sh":
            shell(project, text)
        elif text in shown:
            assert any(text in path.read_text() for path in project.glob("*/src/*.rs")), f"no generated file has:\n{text}"
    shell(project, CHECKS)
    with tarfile.open(project / "helpdesk.tar.gz") as archive:
        assert {Path(name).parts[1] for name in archive.getnames()} == {"helpdesk", "conf", "static", "views"}
        archive.extractall(folder / "server")
    return folder / "server/helpdesk"


@pytest.fixture
def desk(packed, tmp_path):
    """The packed site with three tags, started from another folder."""
    home = shutil.copytree(packed, tmp_path / "helpdesk")
    with App(tmp_path / "elsewhere", home / "helpdesk") as app:
        assert "Helpdesk is running in prod mode" in app.start().console()
        app.url, app.home = f"http://127.0.0.1:{app.port}", home
        app.visitor().sign_up("ann")
        add_tags(app, ["Printer", "Network", "Billing"])
        yield app


def add_tags(desk, names):
    (path,) = desk.home.glob("data/*.db")
    with closing(sqlite3.connect(path)) as stored, stored:
        stored.executemany("INSERT INTO tags VALUES (NULL, ?, datetime(), datetime())", [(name,) for name in names])


def start_ticket(desk, page, title):
    page.goto(f"{desk.url}/tickets/new")
    page.get_by_label("Name").fill("ann")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_label("Title").fill(title)
    page.get_by_label("Body").fill("It makes a noise.")


def test_a_refused_form_comes_back_as_it_was_filled_in(desk, page):
    start_ticket(desk, page, "Help")
    page.get_by_label("Status").select_option(label="Waiting")
    page.get_by_label("Tags").select_option(label=["Billing", "Printer"])
    page.get_by_label("Due").fill("2030-01-02")
    page.get_by_role("button", name="Create").click()
    expect(page.get_by_label("Title")).to_have_accessible_description("Use 5 to 255 characters.")
    expect(page.get_by_label("Status")).to_have_value("waiting")
    expect(page.get_by_label("Tags")).to_have_values(["3", "1"])
    expect(page.get_by_label("Due")).to_have_value("2030-01-02")


def test_an_attachment_downloads_for_its_owner_and_goes_with_the_ticket(desk, page):
    start_ticket(desk, page, "The printer")
    page.get_by_label("Attachment").set_input_files({"name": "报告.html", "mimeType": "image/png", "buffer": b"<html><script>1</script>"})
    page.get_by_role("button", name="Create").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="报告.html").click()
    assert download.value.path().read_bytes() == b"<html><script>1</script>"
    other = desk.visitor()
    other.sign_up("bob")
    assert other.get("/tickets/1/attachment").status == 403

    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("link", name="Edit").click()
    page.get_by_role("button", name="Delete ticket").click()
    expect(page.get_by_text("No tickets yet")).to_be_visible()
    assert not [path for path in desk.home.glob("data/files/**/*") if path.is_file()]


def test_a_comment_is_listed_on_its_ticket_and_counted_in_the_list(desk, page):
    start_ticket(desk, page, "The printer")
    page.get_by_role("button", name="Create").click()
    page.get_by_label("Body").fill("<b>Try a restart.</b>")
    page.get_by_role("button", name="Add comment").click()
    expect(page.get_by_role("article")).to_contain_text("<b>Try a restart.</b>")
    page.goto(f"{desk.url}/dashboard/overview")
    page.get_by_role("link", name="Open").click()
    expect(page.get_by_label("Status")).to_have_value("open")
    expect(page.get_by_role("cell")).to_have_text(["1", "The printer", "Open", "", "", "ann", "1"])


@pytest.mark.parametrize("scripts", [True, False])
def test_a_choice_among_thousands_is_searched(desk, page, scripts):
    add_tags(desk, [f"Room {number}" for number in range(5000)])
    page = page.context.browser.new_page(java_script_enabled=scripts)
    start_ticket(desk, page, "The printer")
    tags = page.get_by_label("Tags", exact=True)
    expect(tags.locator("option")).to_have_count(0)
    page.get_by_label("Search: Tags").fill("room 4321")
    if not scripts:
        page.get_by_role("button", name="Find").click()
    tags.select_option(label="Room 4321")
    page.get_by_label("Title").press("Enter")
    expect(page.get_by_role("definition").filter(has_text="Room 4321")).to_be_visible()
    assert "The printer" in desk.visitor().get("/tickets/1").text and desk.visitor().get("/tickets/2").status == 404


def test_the_data_admin_has_the_scaffolds_and_works_by_keyboard_under_the_csp(desk, page):
    add_tags(desk, [f"Room {number}" for number in range(500)])
    desk.command("user", "create", "root", "--admin", "--password-stdin", stdin=PASSWORD)
    faults = []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.goto(f"{desk.url}/admin/tickets/new")
    page.get_by_label("Name").fill("root")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    page.get_by_label("Title").fill("打印机")
    page.get_by_label("Body").fill("It makes a noise.")
    page.get_by_label("Status").select_option(label="Waiting")
    page.get_by_label("User", exact=True).select_option(label="ann")
    page.get_by_label("Search: Tags").fill("room 432")
    expect(page.get_by_label("Room 432")).to_be_visible()
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    page.get_by_label("Title").press("Enter")
    expect(page.get_by_role("status")).to_have_text("“打印机” is saved.")
    assert "Room 432" in desk.visitor().get("/tickets/1").text

    page.get_by_label("Choose all").check()
    page.get_by_label("With the chosen rows").select_option(label="Delete")
    page.get_by_role("button", name="Apply").click()
    expect(page.get_by_text("Ticket tags: 1")).to_be_visible()
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_text("No rows yet")).to_be_visible()
    assert not faults
