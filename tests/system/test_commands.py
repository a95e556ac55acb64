"""The app's command line."""

import json
from concurrent.futures import ThreadPoolExecutor

from harness import PASSWORD, free_port


def test_eight_processes_migrate_one_empty_database_at_once(make_app, database_url):
    app = make_app(database_url=database_url)
    with ThreadPoolExecutor(8) as pool:
        outputs = list(pool.map(lambda _: app.command("migrate").stdout, range(8)))
    status = json.loads(app.command("migrate", "status", "--json").stdout)
    assert all(one["applied"] for one in status) and set(status[0]) == {"version", "name", "applied"}
    applied = [line for line in "".join(outputs).splitlines() if line.startswith("Applied")]
    assert sorted(applied) == sorted(f"Applied {one['version']} {one['name']}" for one in status)


def test_reverting_in_prod_needs_force(make_app):
    app = make_app()
    # Reverting leaves a part's migrations alone, and their names have a slash.
    count = sum("/" not in line for line in app.command("migrate").stdout.splitlines())
    for step in ("down", "redo", "reset"):
        assert "--force" in app.command("migrate", step, check=False).stderr
    assert app.command("migrate", "down", "2", "--force").stdout.count("Reverted") == 2
    assert app.command("migrate", "reset", "--force").stdout.count("Reverted") == count - 2


def test_a_go_dsn_opens_a_beego_database(make_app, mysql):
    mysql.run(
        "CREATE TABLE users (id int(10) unsigned NOT NULL AUTO_INCREMENT PRIMARY KEY, username varchar(30), password varchar(100)) CHARSET=utf8;"
        "INSERT INTO users VALUES (1, '张三', 'x')"
    )
    app = make_app(sqlconn=f"root:@tcp(127.0.0.1:{mysql.port})/test?charset=utf8", auto_migrate=False)
    assert "skep-app migrate" in app.command(check=False).stderr
    app.command("migrate")
    assert app.start().visitor().sign_up("🐝").status == 303
    assert all(name in app.visitor().get("/users").text for name in ("张三", "🐝"))


def test_the_user_commands_make_an_admin_a_password_and_a_token(make_app):
    app = make_app()
    app.command("seed", "--users", "3")
    app.command("user", "create", "root", "--admin", "--password-stdin", stdin="first password\n")
    for arguments, stdin, expected in [
        (["create", "ROOT", "--password-stdin"], PASSWORD, "is taken"),
        (["create", "ann", "--password-stdin"], "short", "8 to 256"),
        (["create", "ann"], "", "--password-stdin"),
        (["token", "ann"], "", "no user is named"),
    ]:
        failed = app.command("user", *arguments, stdin=stdin, check=False)
        assert failed.returncode == 1 and expected in failed.stderr and not failed.stdout
    app.command("user", "set-password", "root", "--password-stdin", stdin=PASSWORD + "\r\n")
    (token,) = app.command("user", "token", "root").stdout.split()
    assert app.start().visitor().sign_in("root").status == 303
    assert app.visitor().request("DELETE", "/api/v1/users/1", authorization=f"Bearer {token}").status == 204


def test_routes_config_and_tasks_can_be_inspected(make_app):
    app = make_app(admin_password="hunter2")
    row = {"method": "GET", "pattern": "/users/:id:int", "name": "users.show", "action": "UsersController::show"}
    assert row in json.loads(app.command("routes", "--json").stdout)
    assert "load_user, require_login" in app.command("routes", "match", "get", "/account/").stdout
    assert json.loads(app.command("routes", "try", "/a/:id/?:x", "/a/1").stdout) == {"id": "1"}
    assert [app.command("routes", "try", pattern, "/b", check=False).returncode for pattern in ("/a", "/:id(")] == [1, 2]
    settings = app.command("config", "--json").stdout
    assert json.loads(settings)["http_port"] == app.port and "hunter2" not in settings
    assert "session_gc" in app.command("task", "list").stdout
    app.command("task", "run", "user_report")
    assert "session_gc, user_report" in app.command("task", "run", "other", check=False).stderr


def test_an_unreachable_database_stops_start_up_with_one_message(make_app):
    port = free_port()
    failed = make_app(database_url=f"postgres://ann:hunter2@127.0.0.1:{port}/shop").command(check=False)
    (message,) = failed.stderr.splitlines()
    assert failed.returncode == 1 and f"127.0.0.1:{port}" in message and "database_url" in message and "hunter2" not in message
