"""The `db` commands of the real binary: on Django's schemas, and on a site that is serving."""

import json
import os
import pty
import re
import shutil
import sqlite3
import subprocess
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from harness import ROOT, App
from servers import Server

HERE = Path(__file__).parent / "inspected"
# Names are in double quotes, which become backticks for MySQL.
ODD = """
CREATE TABLE "option" ("id" int PRIMARY KEY, "code" varchar(5) UNIQUE);
CREATE TABLE "models" ("id" bigint PRIMARY KEY); CREATE TABLE "Model" ("self" int PRIMARY KEY);
CREATE TABLE "string" ("id" int PRIMARY KEY); CREATE TABLE "2 results" ("id" int PRIMARY KEY);
CREATE TABLE "odd names" ("type" int, "1st" int, "a b" int, "a_b" int DEFAULT -1, "Größe" real DEFAULT 2, "名前" text, "why?" text,
    "code" varchar(5), PRIMARY KEY ("type", "1st"), FOREIGN KEY ("code") REFERENCES "option" ("code"));
INSERT INTO "odd names" VALUES (0, 1, 2, 3, 0.5, 'a', 'b', NULL);
CREATE TABLE "odd keyless" ("n" int, "word" varchar(9)); INSERT INTO "odd keyless" VALUES (1, 'a'), (1, 'b');
CREATE VIEW "a view" AS SELECT "n", COUNT(*) AS "count" FROM "odd keyless" GROUP BY "n";
"""
OWN = {
    "sqlite": """CREATE TABLE odd (id integer PRIMARY KEY, loose, at datetime, mixed, "line
        break" money); INSERT INTO odd VALUES (1, 'a', 1700000000, x'ff', 1.5);""",
    "postgres": """CREATE TYPE mood AS ENUM ('calm'); CREATE DOMAIN short AS varchar(3); CREATE TABLE only_inet (ip inet PRIMARY KEY);
        CREATE TABLE odd (id serial PRIMARY KEY, mood mood, list int[], ip inet REFERENCES only_inet, span interval, zoned timetz, word short,
        doc json, exact numeric, wall timestamp DEFAULT now(), bits bit(3), pad char(3), wide bigint REFERENCES option);
        INSERT INTO odd (mood, word, doc, exact, pad) VALUES ('calm', 'abc', '[1]', 1.25, 'a');""",
    "mysql": """CREATE TABLE odd (id bigint unsigned PRIMARY KEY, flag tinyint(1), level tinyint(1), mood enum('calm'), flags set('a', 'b'),
        y year, one bit(1), bits bit(9), small tinyint unsigned, stamp timestamp DEFAULT CURRENT_TIMESTAMP, span time, place point);
        INSERT INTO odd VALUES (18446744073709551615, 1, 5, 'calm', 'a,b', 2026, 1, 300, 255, DEFAULT, '100:00:00', NULL);""",
}


def django(url: str, step: str) -> str:
    done = subprocess.run([sys.executable, "-B", HERE / "shop.py", url, step], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def compile_with_the_apps_libraries(source: Path) -> Path:
    built = subprocess.run(["cargo", "build", "--locked", "--message-format=json"], cwd=ROOT, check=True, capture_output=True, text=True)
    artifacts = [line for line in map(json.loads, built.stdout.splitlines()) if line["reason"] == "compiler-artifact"]
    libraries = {artifact["target"]["name"]: artifact["filenames"][0] for artifact in artifacts}
    externs = [f"--extern={name}={libraries[name]}" for name in ("chrono", "skep_orm", "tokio")]
    flags = ["--edition=2024", "-Dwarnings", f"-Ldependency={ROOT}/target/debug/deps", f"--out-dir={source.parent}"]
    subprocess.run(["rustc", *flags, *externs, source], cwd=ROOT, check=True)
    return source.with_suffix("")


def test_printed_models_compile_and_keep_the_rows(make_app: Callable[..., App], postgres: Server, mysql: Server, tmp_path: Path) -> None:
    file = tmp_path / "django.db"
    urls = {"sqlite": f"sqlite://{file}", "postgres": postgres.url, "mysql": mysql.url}
    items = {engine: django(url, "fill") for engine, url in urls.items()}
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript(ODD + OWN["sqlite"])
    postgres.run(ODD + OWN["postgres"])
    mysql.run(ODD.replace('"', "`") + OWN["mysql"])

    before, calls = file.read_bytes(), ""
    for engine, url in urls.items():
        source = make_app(database_url=url).command("db", "inspect").stdout
        (tmp_path / f"{engine}.rs").write_text(source)
        calls += f'let db = connect("{url}").await;\n'
        for table, model in re.findall(r'table = (".*?"), unmanaged.*?pub struct (\w+)', source, re.DOTALL):
            calls += f"Box::pin(rewrite::<{engine}::{model}>(&db, {table})).await;\n"
    assert file.read_bytes() == before

    main = tmp_path / "main.rs"
    main.write_text(f"{(HERE / 'rewrite.rs').read_text()}mod sqlite; mod postgres; mod mysql; async fn rewrite_all() {{ {calls} }}")
    lines = subprocess.run([compile_with_the_apps_libraries(main)], check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    for engine, url in urls.items():
        for table in ("auth_user", "django_admin_log", "django_session", "shop_item", "shop_item_tags", "odd", "odd names", "a view"):
            assert f"{engine} {table} 1" in lines
        assert "1234.50" in items[engine] and django(url, "show") == items[engine]


def test_a_visitor_stays_signed_in_while_the_site_moves_through_every_engine(
    make_app: Callable[..., App], postgres: Server, mysql: Server, tmp_path: Path
) -> None:
    settings = {"session_provider": "database", "secret_key": os.urandom(32).hex()}
    app = make_app(**settings).start()
    ann = app.visitor()
    assert ann.sign_up("Ann").status == 303
    for number, url in enumerate([postgres.url, mysql.url, f"sqlite://{tmp_path}/moved.db"]):
        done = app.command("db", "copy", "--to", url)
        assert f"  users: {number + 1} row" in done.stdout and "\x1b" not in done.stdout + done.stderr
        app = make_app(database_url=url, **settings).start()
        ann.port = app.port
        assert ann.get("/account").status == 200
        assert app.visitor().sign_up(f"bob{number}").status == 303


def test_a_terminal_gets_a_progress_bar(make_app: Callable[..., App]) -> None:
    app = make_app()
    app.command("migrate")
    app.command("seed", "--users", "3")
    screen, terminal = pty.openpty()
    subprocess.run([app.binary, "db", "copy", "--to", "sqlite://new.db"], cwd=app.root, env=app.environment, stderr=terminal, check=True)
    os.close(terminal)
    with open(screen, "rb", buffering=0) as shown:
        assert re.search(rb"users \[-+\] 0/3", shown.read(4096))


def test_a_password_in_the_target_is_not_printed(make_app: Callable[..., App], mysql: Server) -> None:
    app = make_app()
    app.command("migrate")
    url = mysql.url.replace("root@", "nobody:hunter2@")
    for arguments in (["--to", url], [url], ["--to", url.replace("mysql", "oracle")]):
        done = app.command("db", "copy", *arguments, check=False)
        assert done.returncode == 1 and "hunter2" not in done.stdout + done.stderr


def test_a_backup_of_a_serving_site_can_be_restored(make_app: Callable[..., App]) -> None:
    app = make_app().start()
    app.visitor().sign_up("ann")
    app.command("db", "backup", "backups/first.db")
    restored = make_app()
    (restored.root / "data").mkdir()
    shutil.copy(app.root / "backups/first.db", restored.root / "data/app.db")
    assert restored.start().visitor().sign_in("ann").status == 303


def test_a_backup_of_a_server_names_its_own_tool(make_app: Callable[..., App], postgres: Server) -> None:
    assert "use pg_dump" in make_app(database_url=postgres.url).command("db", "backup", "copy.db", check=False).stderr
