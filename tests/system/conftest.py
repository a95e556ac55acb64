import os
import shutil
import signal
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest
from harness import App
from playwright.sync_api import Page, sync_playwright
from servers import MariaDb, Postgres, Redis, Server


@pytest.fixture
def make_app(tmp_path: Path) -> Iterator[Callable[..., App]]:
    made: list[App] = []

    def make(**settings: object) -> App:
        made.append(App(tmp_path / f"app{len(made)}", **settings))
        return made[-1]

    yield make
    for app in made:
        app.stop(signal.SIGKILL)


@pytest.fixture
def postgres() -> Iterator[Server]:
    with Postgres() as server:
        yield server


@pytest.fixture
def mysql() -> Iterator[Server]:
    with MariaDb() as server:
        yield server


@pytest.fixture
def redis() -> Iterator[Server]:
    with Redis() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres", "mysql"])
def database_url(request: pytest.FixtureRequest, tmp_path: Path) -> str:
    return f"sqlite://{tmp_path}/app.db" if request.param == "sqlite" else request.getfixturevalue(request.param).url


@pytest.fixture
def page() -> Iterator[Page]:
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, ["google-chrome", "chromium"])))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])
        yield browser.new_page()
        browser.close()
