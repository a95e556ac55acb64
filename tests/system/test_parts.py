"""The part that the manual writes, in a fresh project."""

import re
import shutil

import pytest
from harness import ROOT, App, Visitor
from projects import CHECKS, apply_diff, TARGET, new, shell


@pytest.fixture(scope="module")
def binary(tmp_path_factory):
    project = new(tmp_path_factory.mktemp("parts"), "board")
    for kind, text in re.findall(r"```(sh|diff)\n(.*?)```", (ROOT / "docs/parts.md").read_text(), re.S):
        apply_diff(project, text) if kind == "diff" else shell(project, text)
    shell(project, CHECKS)
    return shutil.copy(TARGET / "debug/board", project.parent / "binary")


@pytest.fixture
def board(tmp_path, binary):
    with App(tmp_path, binary, base_url="http://example.test") as app:
        app.command("migrate")
        assert app.command("announce", "Closed <today>").stdout == "See http://example.test/notices\n"
        yield app


def test_its_page_shows_what_its_command_stored(board):
    assert "<p>Closed &lt;today&gt;</p>" in board.start().visitor().get("/notices").text


def test_its_admin_page_acts(board):
    assert [notice["text"] for notice in board.start().admin("/notices")] == ["Closed <today>"]
    assert Visitor(board.admin_port).request("POST", "/notices/clear").status == 204
    assert board.admin("/notices") == []


def test_resetting_the_app_leaves_the_part_alone(board):
    board.command("migrate", "reset", "--force")
    assert re.findall(r"applied +(\S+)", board.command("migrate", "status").stdout) == ["notices/create_notices", "jobs/create_jobs", "data_admin/create_history"]


def test_resetting_the_part_leaves_the_app_alone(board):
    assert board.command("migrate", "--part", "notices", "reset", "--force").stdout == "Reverted 1 notices/create_notices\n"
    assert re.findall(r"pending +(\S+)", board.command("migrate", "status").stdout) == ["notices/create_notices"]


def test_check_names_its_pending_migration(tmp_path, binary):
    with App(tmp_path, binary, auto_migrate=False) as app:
        app.command("migrate")
        app.command("migrate", "--part", "notices", "down", "--force")
        assert "pending: notices/create_notices" in app.command("check", check=False).stdout


def test_an_unknown_part_is_refused_with_the_known_ones(board):
    assert "there is no part `notice`; the app has notices" in board.command("migrate", "--part", "notice", check=False).stderr
