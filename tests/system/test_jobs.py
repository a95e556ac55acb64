"""Workers as real processes: killed, stopped, replaced and idle."""

import signal
import sqlite3
import subprocess
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import drill
import pytest
from harness import App, wait_until
from playwright.sync_api import Page, expect

Start = Callable[[App], "subprocess.Popen[bytes]"]
Make = Callable[..., App]


@pytest.fixture(scope="module")
def binary() -> Path:
    return drill.build()


@pytest.fixture
def make(make_app: Make, binary: Path) -> Make:
    return lambda **settings: make_app(binary=binary, session_provider="memory", **settings)


@pytest.fixture
def start_worker() -> Iterator[Start]:
    workers: list[subprocess.Popen[bytes]] = []

    def start(app: App) -> "subprocess.Popen[bytes]":
        workers.append(drill.start_worker(app))
        return workers[-1]

    yield start
    for worker in workers:
        worker.kill()
        worker.wait()


def begin_long_job(app: App) -> None:
    app.command("pauses", "1", "60000")
    wait_until("the job runs", lambda: drill.events(app, "start"))


def test_the_job_of_a_killed_worker_is_taken_over(make: Make, start_worker: Start) -> None:
    app = make(jobs_lease="2s")
    first = start_worker(app)
    begin_long_job(app)
    second = start_worker(app)
    first.kill()
    first.wait()
    (app.root / "hurry").touch()
    assert drill.wait_for_jobs(app, "done")[0]["attempts"] == 2
    assert drill.events(app, "end") == [(0, second.pid)]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_stopped_worker_finishes_its_job(make: Make, start_worker: Start, how: signal.Signals) -> None:
    app = make()
    worker = start_worker(app)
    begin_long_job(app)
    worker.send_signal(how)
    wait_until("it is stopping", lambda: "running jobs finish first" in app.console())
    (app.root / "hurry").touch()
    assert worker.wait(30) == 0
    assert drill.jobs(app, "done")[0]["attempts"] == 1


def test_a_hot_update_hands_a_long_job_to_the_successor(make: Make) -> None:
    app = make(shutdown_timeout="200ms").start()
    begin_long_job(app)
    app.hot_update()
    (app.root / "hurry").touch()
    assert drill.wait_for_jobs(app, "done")[0]["attempts"] == 1
    assert (drill.events(app, "end"), drill.events(app, "overlap")) == ([(0, app.pid)], [])


def test_an_idle_queue_prints_nothing_and_needs_no_write_lock(make: Make, tmp_path: Path) -> None:
    app = make(run_mode="dev", jobs_lease="1s", database_url=f"sqlite://{tmp_path}/app.db", database_timeout="100ms").start()
    before = app.console()
    with closing(sqlite3.connect(tmp_path / "app.db")) as db:
        db.execute("BEGIN IMMEDIATE")
        # There is nothing to wait for: a write would time out, and be logged, in each of six polls.
        with pytest.raises(TimeoutError):
            wait_until("it prints", lambda: app.console() != before, 1)


def test_the_server_leaves_jobs_alone_when_told_to(make: Make, start_worker: Start) -> None:
    app = make(jobs_in_server=False)
    app.command("pauses", "1", "0")
    app.start()
    worker = start_worker(app)
    drill.wait_for_jobs(app, "done")
    assert drill.events(app, "start") == [(0, worker.pid)]


def test_the_commands_list_and_retry_a_failed_job(make: Make) -> None:
    app = make().start()
    app.command("refuse", "out of\nhoney")
    drill.wait_for_jobs(app, "failed")
    app.stop()
    assert app.command("jobs", "list").stdout.endswith("ago  out of honey\n")
    assert "There is no job 2" in app.command("jobs", "retry", "2", check=False).stderr
    app.command("jobs", "retry", "1")
    assert drill.jobs(app, "ready")[0]["attempts"] == 0


def test_a_failure_is_discarded_on_a_phone(make: Make, page: Page) -> None:
    app = make().start()
    app.command("refuse", "<b>" + "long" * 100)
    drill.wait_for_jobs(app, "failed")
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(f"http://127.0.0.1:{app.admin_port}/jobs")
    expect(page.get_by_text("<b>long")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.get_by_role("button", name="Discard job 1").click()
    expect(page.get_by_text("No job has failed.")).to_be_visible()
    assert drill.jobs(app, "failed") == []
