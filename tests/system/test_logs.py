"""The log's files and console, when the world around them misbehaves."""

import shutil
import subprocess
from datetime import datetime, timezone

import pytest
from harness import wait_until


def logged(app):
    return "".join(path.read_text() for path in app.root.glob("logs/*.log"))


def test_a_console_that_nobody_reads_stalls_neither_the_file_nor_the_exit(make_app):
    app = make_app()
    with subprocess.Popen([app.binary], cwd=app.root, env=app.environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as app.process:
        app.pid = app.process.pid
        wait_until("it answers", lambda: app.visitor().get("/ping"))
        for _ in range(500):
            app.visitor().get("/" + "x" * 8000)
        wait_until("every line is in the file", lambda: logged(app).count("status=404") == 500)
        assert app.stop() == 0


@pytest.mark.parametrize("harm", ["delete", "move", "move and create", "delete the folder"])
def test_a_log_file_that_has_gone_is_made_again(make_app, harm):
    app = make_app().start()
    (path,) = app.root.glob("logs/*.log")
    if harm == "delete the folder":
        shutil.rmtree(path.parent)
    elif harm == "delete":
        path.unlink()
    else:
        path.rename(path.with_suffix(".old"))
    if harm == "move and create":
        path.touch()
    app.visitor().get("/afterwards")
    wait_until("the line is in a new file", lambda: "/afterwards" in logged(app))


def test_log_files_have_the_apps_name_and_only_its_own_old_ones_are_removed(make_app):
    app = make_app(app_name="My Shop", log_max_files=2)
    (app.root / "logs").mkdir()
    kept = ["my-shop.2020-01-02.log", "my-shop.notes.log", "my-shopping.2020-01-01.log"]
    for name in ["my-shop.2020-01-01.log", *kept]:
        (app.root / "logs" / name).touch()
    app.start()
    assert {path.name for path in app.root.glob("logs/*")} == {f"my-shop.{datetime.now(timezone.utc):%F}.log", *kept}


def test_task_run_shows_the_tasks_own_lines(make_app):
    assert "user report users=0" in make_app().command("task", "run", "user_report").stderr


def test_dev_logs_a_pages_statements_and_no_housekeeping(make_app):
    app = make_app(run_mode="dev").start()
    app.admin("/")
    app.visitor().get("/users/7")
    wait_until("the page is logged", lambda: "path=/users/7" in app.console())
    (statement,) = [line for line in app.console().splitlines() if "skep_orm" in line]
    assert "FROM `users`" in statement
