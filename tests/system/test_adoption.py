"""`users` tables as other frameworks make them."""

import json
import sqlite3
from contextlib import closing

import pytest
from servers import MariaDb, Postgres

# "allmine", the known answer in the tests of golang.org/x/crypto/bcrypt.
BCRYPT = "$2a$10$XajjQvNhvvRt5GSeFk1xFeyqRrsxkhBkUiQeg0dt.wU1qD4aFDcga"
LONG = "a-name-that-is-much-longer-than-thirty-characters"
ID = {"sqlite": "id integer PRIMARY KEY", "postgres": "id serial PRIMARY KEY", "mysql": "id int unsigned AUTO_INCREMENT PRIMARY KEY"}
ALL = list(ID)


class Sqlite:
    def __init__(self, path):
        self.path, self.url = path, f"sqlite://{path}"

    def run(self, statements):
        with closing(sqlite3.connect(self.path, isolation_level=None)) as connection:
            if not statements.startswith("SELECT"):
                return connection.executescript(statements)
            return "\n".join("|".join(map(str, row)) for row in connection.execute(statements))


@pytest.fixture(scope="module")
def servers():
    # Some hosts run MySQL without strict mode.
    with Postgres() as postgres, MariaDb("--sql-mode=") as mysql:
        yield {"postgres": postgres, "mysql": mysql}


@pytest.fixture
def database(engine, servers, tmp_path):
    if engine == "sqlite":
        return Sqlite(tmp_path / "app.db")
    empty = {"postgres": "DROP SCHEMA public CASCADE; CREATE SCHEMA public", "mysql": "DROP DATABASE test; CREATE DATABASE test"}
    servers[engine].run(empty[engine])
    return servers[engine]


def cases(table):
    return [pytest.param(engine, *rest, id=f"{name}-{engine}") for name, (engines, *rest) in table.items() for engine in engines]


ADOPTED = {
    "times": (ALL, "{id}, username varchar(30), password varchar(100), created_at timestamp NULL, updated_at timestamp NULL", ""),
    "filled_time": (ALL, "{id}, username text, password text, created_at timestamp NOT NULL DEFAULT '2011-02-03 04:05:06'", ""),
    "our_columns": (ALL, "{id}, username text, password text, is_admin boolean, session_epoch integer, username_key varchar(40)", ""),
    "unique_name": (ALL, "{id}, username varchar(30) UNIQUE, password char(60) NOT NULL", ""),
    "our_index_name": (ALL, "{id}, username varchar(191), password varchar(60)", "CREATE UNIQUE INDEX users_username_key ON users (username)"),
    "long_name": (ALL, "{id}, username varchar(150) NOT NULL DEFAULT 'x', password varchar(255)", f"INSERT INTO users VALUES (9, '{LONG}', NULL)"),
    "short_name": (ALL, "{id}, UserName varchar(8), PASSWORD varchar(60), email varchar(50) UNIQUE", ""),
    "no_counter": (["postgres", "mysql"], "id integer PRIMARY KEY, username text, password text", ""),
    "gorm": (["mysql"], "id bigint unsigned AUTO_INCREMENT PRIMARY KEY, username longtext, password longtext, created_at datetime(3)", ""),
    "referred_to": (["mysql"], "{id}, username text, password text", "CREATE TABLE posts (user_id int unsigned, FOREIGN KEY (user_id) REFERENCES users (id))"),
    "moving_time": (["mysql"], "{id}, username text, password text, touched timestamp NOT NULL DEFAULT '2011-02-03 04:05:06' ON UPDATE CURRENT_TIMESTAMP", ""),
}


def make_users(database, engine, columns, then):
    """Returns a query for the values that must stay as they are."""
    database.run(f"CREATE TABLE users ({columns.format(id=ID[engine])}); INSERT INTO users (id, username, password) VALUES (1, 'Ann', '{BCRYPT}'); {then}")
    names = [column.split()[0] for column in columns.format(id="id").split(", ")]
    return f"SELECT {', '.join(name for name in names if name not in ('username_key', 'session_epoch'))} FROM users ORDER BY id"


@pytest.mark.parametrize("engine, columns, then", cases(ADOPTED))
def test_an_adopted_table_keeps_its_values_and_serves_accounts(make_app, database, engine, columns, then):
    values = make_users(database, engine, columns, then)
    before = database.run(values)
    app = make_app(database_url=database.url).start()
    assert database.run(values) == before
    assert [app.visitor().get(path).status for path in ("/", "/users", "/users/1")] == [200] * 3
    assert app.visitor().sign_in("ann", "allmine").status == 303
    assert database.run("SELECT password FROM users WHERE id = 1").startswith("$argon2id$")
    for name in ("🐝" * 30, "Bob"):
        assert app.visitor().sign_up(name).status == 303 and app.visitor().sign_in(name).status == 303
    assert "This name is taken" in app.visitor().sign_up("Ann").text
    app.command("user", "set-password", "ann", "--password-stdin", stdin="another password")
    assert len(app.command("user", "token", "ann").stdout.strip()) == 64


@pytest.mark.parametrize("engine, columns, then", cases(ADOPTED))
def test_reverting_leaves_an_adopted_table_whole(make_app, database, engine, columns, then):
    values = make_users(database, engine, columns, then)
    app, before = make_app(database_url=database.url), (database.run(values), database.run("SELECT * FROM users ORDER BY id"))
    app.command("migrate")
    assert "`users` is kept" in app.command("migrate", "reset", "--force").stderr
    assert database.run(values) == before[0]
    assert "session_epoch" in columns or database.run("SELECT * FROM users ORDER BY id") == before[1]
    assert app.command("migrate").stdout.count("Applied") >= 5


@pytest.mark.parametrize("engine", ["mysql"])
def test_widening_keeps_a_columns_length_default_and_comment(make_app, database):
    database.run(f"CREATE TABLE users ({ID['mysql']}, username varchar(64) NOT NULL DEFAULT 'it''s' COMMENT '名', password varchar(32)) CHARSET = utf8")
    make_app(database_url=database.url).command("migrate")
    definition = database.run("SHOW CREATE TABLE users")
    assert "`username` varchar(64) CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci NOT NULL DEFAULT 'it''s' COMMENT '名'" in definition
    assert "`password` varchar(100) CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci DEFAULT NULL" in definition


PLAIN = "{id}, username varchar(20), password varchar(60)"
EMAIL = PLAIN + ", email varchar(50) NOT NULL DEFAULT ''"
REFUSED = {
    "devise": (ALL, "{id}, email varchar(255) NOT NULL, encrypted_password text", "", ["no column `username`", "no column `password`", "`users.email` is NOT NULL"]),
    "unique_default": (ALL, EMAIL + " UNIQUE", "", ["`users.email` is unique"]),
    "unique_expression": (["postgres"], EMAIL + ", gone date", "CREATE UNIQUE INDEX ON users (lower(email)) WHERE gone IS NULL", ["`users.email` is unique"]),
    "other_types": (ALL, "id varchar(36) PRIMARY KEY, username text, password text, created_at bigint", "", ["`users.id` is", "`users.created_at` is bigint"]),
    "no_key": (ALL, "id integer, username text, password text", "", ["`users.id` is not a primary key"]),
    "row_zero": (["mysql"], "id integer PRIMARY KEY, username text, password text", "INSERT INTO users VALUES (0, 'guest', '')", ["`users.id` is not"]),
    "no_such_role": (ALL, PLAIN + ", role_id integer NOT NULL DEFAULT 0, FOREIGN KEY (role_id) REFERENCES roles (id)", "", ["default of `users.role_id`"]),
    "under_a_view": (["postgres"], PLAIN, "CREATE VIEW logins AS SELECT password FROM users", ["`users.password` must be widened"]),
    "spring": (["mysql"], PLAIN + ", UNIQUE (username)", "CREATE TABLE authorities (name varchar(20), FOREIGN KEY (name) REFERENCES users (username))", ["`users.username` must be widened"]),
}


@pytest.mark.parametrize("engine, columns, then, expected", cases(REFUSED))
def test_every_obstacle_is_named_and_nothing_is_recorded(make_app, database, engine, columns, then, expected):
    database.run(f"CREATE TABLE roles (id integer PRIMARY KEY); CREATE TABLE users ({columns.format(id=ID[engine])}); {then}")
    app = make_app(database_url=database.url)
    failed = app.command("migrate", check=False)
    assert failed.returncode == 1 and all(part in failed.stderr for part in expected), failed.stderr
    assert not any(one["applied"] for one in json.loads(app.command("migrate", "status", "--json").stdout))


@pytest.mark.parametrize("engine", ["sqlite"])
def test_times_that_cannot_be_read_are_an_obstacle(make_app, database):
    make_users(database, "sqlite", "{id}, username text, password text, created_at datetime DEFAULT 1700000000000", "")
    assert "no time, first in id 1" in make_app(database_url=database.url).command("migrate", check=False).stderr


@pytest.mark.parametrize("engine", ["postgres", "mysql"])
def test_a_hash_that_does_not_fit_is_not_cut_and_blocks_no_sign_in(make_app, database, engine):
    make_users(database, engine, "{id}, username text, password text", "")
    app = make_app(database_url=database.url).start()
    database.run(f"ALTER TABLE users {'MODIFY password' if engine == 'mysql' else 'ALTER password TYPE'} varchar(60)")
    assert app.visitor().sign_in("ann", "allmine").status == 303
    assert database.run("SELECT password FROM users") == BCRYPT


@pytest.mark.parametrize("engine", ALL)
def test_another_unique_index_is_not_called_a_taken_name(make_app, database):
    app = make_app(database_url=database.url).start()
    database.run("CREATE UNIQUE INDEX only_one ON users (is_admin)")
    assert app.visitor().sign_up("ann").status == 303
    second = app.visitor().sign_up("bob")
    assert second.status == 409 and "name is taken" not in second.text


@pytest.mark.parametrize("engine", ALL)
def test_rows_added_while_the_app_runs_sign_in_are_found_and_keep_their_names(make_app, database, engine):
    make_users(database, engine, PLAIN, "")
    app = make_app(database_url=database.url).start()
    add = f"INSERT INTO users (username, password) VALUES ('{{}}', '{BCRYPT}')".format
    database.run(add("Bob"))
    assert app.visitor().sign_in("bob", "allmine").status == 303
    database.run(add("Carol"))
    assert "Carol" in app.visitor().get("/users?q=aRO").text
    database.run(add("Dave"))
    assert "This name is taken" in app.visitor().sign_up("DAVE").text


@pytest.mark.parametrize("engine", ALL)
def test_a_later_row_without_a_name_stops_nothing(make_app, database, engine):
    make_users(database, engine, PLAIN, "")
    app = make_app(database_url=database.url)
    app.command("migrate")
    database.run("INSERT INTO users (password) VALUES (NULL), (NULL)")
    assert app.start().visitor().get("/users").status == 200


@pytest.mark.parametrize("engine", ["sqlite"])
def test_users_who_cannot_or_should_not_sign_in_are_pointed_out(make_app, database):
    make_users(database, "sqlite", PLAIN + ", is_active boolean", f"INSERT INTO users VALUES (2, 'bob', 'pbkdf2_sha256$1$a$b', 1), (3, 'eve', '{{bcrypt}}{BCRYPT}', 1)")
    app = make_app(database_url=database.url)
    warnings = app.command("migrate").stderr
    assert "1 users have neither" in warnings and "`users.is_active`" in warnings
    assert app.start().visitor().sign_in("eve", "allmine").status == 303


@pytest.mark.parametrize("engine", ["postgres"])
def test_a_table_further_down_the_search_path_is_neither_hidden_nor_dropped(make_app, database):
    make_users(database, "postgres", PLAIN, "DROP SCHEMA IF EXISTS shop CASCADE; CREATE SCHEMA shop")
    behind = make_app(database_url=f"{database.url}?search_path=shop,public")
    assert "first schema" in behind.command("migrate", check=False).stderr
    make_app(database_url=database.url).command("migrate")
    behind.command("migrate", "reset", "--force")
    assert database.run("SELECT username FROM public.users") == "Ann"


@pytest.mark.parametrize("engine", ["postgres"])
def test_a_counter_that_is_ahead_stays_ahead(make_app, database):
    make_users(database, "postgres", PLAIN, "ALTER SEQUENCE users_id_seq RESTART WITH 1000")
    assert "user 1000." in make_app(database_url=database.url).command("user", "create", "bob", "--password-stdin", stdin="a password").stdout
