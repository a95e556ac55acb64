"""What was written against a release still builds, and what a release stored still opens."""

import json
import shutil

import pytest
from harness import DEBUG, ROOT
from projects import RELEASES, build_release, keep_framework_times, shell, unpack

every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name.split(".")[0])


@every_release
def test_a_released_app_passes_its_own_tests_on_this_framework(release, tmp_path):
    project = unpack(release, tmp_path / "app")
    shutil.rmtree(project / "framework")
    shutil.copytree(ROOT / "framework", project / "framework", ignore=shutil.ignore_patterns("target"))
    shutil.copy(ROOT / "Cargo.lock", project)
    keep_framework_times(project)
    shell(project, "for engine in sqlite postgres mysql; do TEST_ENGINE=$engine cargo test --lib -p tests -p models; done")


@every_release
def test_no_released_migration_has_changed(release, tmp_path):
    released = list(unpack(release, tmp_path).glob("models/migrations/*/*.sql"))
    assert released
    for path in released:
        assert (ROOT / path.relative_to(tmp_path)).read_bytes() == path.read_bytes(), path.name


def run_release(make_app, release, **settings):
    """The release's binary, with its own views and app.conf."""
    source = build_release(release)
    app = make_app(binary=source / "bin/skep-app", run_mode="prod", **settings)
    for folder in ("conf", "views"):
        shutil.rmtree(app.root / folder, ignore_errors=True)
        shutil.copytree(source / folder, app.root / folder)
    return app.start()


def upgrade(app):
    assert app.stop() == 0
    app.binary = DEBUG
    shutil.copytree(ROOT / "views", app.root / "views", dirs_exist_ok=True)
    app.command("migrate")
    app.start()


@every_release
def test_released_users_passwords_and_tokens_open_whole(release, make_app, database_url):
    app = run_release(make_app, release, database_url=database_url)
    app.command("seed", "--users", "17")
    assert app.visitor().sign_up("Zoë 🐝").status == 303
    token = app.command("user", "token", "zoë 🐝").stdout.strip()
    before = json.loads(app.visitor().get("/api/v1/users").body)
    assert before["total"] == 18

    upgrade(app)
    assert json.loads(app.visitor().get("/api/v1/users").body) == before
    assert app.visitor().sign_in("ZOË 🐝").status == 303
    own = f"/api/v1/users/{before['items'][-1]['id']}"
    assert app.visitor().request("DELETE", own, authorization=f"Bearer {token}").status == 204


@every_release
@pytest.mark.parametrize("store", ["database", "file", "cookie", "redis"])
def test_a_released_session_and_form_token_still_work(release, store, make_app, database_url, request):
    config = request.getfixturevalue("redis").url if store == "redis" else ""
    app = run_release(make_app, release, database_url=database_url, session_provider=store, session_provider_config=config)
    visitor = app.visitor()
    assert visitor.sign_up("ann").status == 303
    assert visitor.get("/account").status == 200
    released_token = visitor.token

    upgrade(app)
    assert "ann" in visitor.get("/account").text
    signed_out = visitor.request("POST", "/logout", f"_xsrf={released_token}", content_type="application/x-www-form-urlencoded")
    assert signed_out.status == 303 and visitor.get("/account").status == 303
