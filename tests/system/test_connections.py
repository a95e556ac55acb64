"""The connection to real servers: TLS, schemas, PgBouncer, limits, silence and failover."""

import json
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from harness import ROOT, free_port, wait_until
from servers import MariaDb, PgBouncer, Postgres, Redis, make_certificate

BACKENDS = "SELECT COUNT(*) FROM pg_stat_activity WHERE backend_type = 'client backend' AND application_name = ''"


def statuses(app, path, count, clients):
    with ThreadPoolExecutor(clients) as pool:
        return set(pool.map(lambda _: app.visitor().get(path).status, range(count)))


def health(app):
    return all(check["ok"] for check in app.admin("/healthcheck")["checks"])


def test_a_url_that_asks_for_tls_never_connects_without_it(make_app, mysql, postgres):
    urls = [f"{mysql.url}?{query}" for query in ("tls=true", "useSSL=true", "sslaccept=strict", "sslMode=REQUIRED")]
    for url in [*urls, f"root@tcp(127.0.0.1:{mysql.port})/test?tls=skip-verify", f"{postgres.url}?ssl=true"]:
        assert "does not support TLS" in make_app(database_url=url).command("migrate", check=False).stderr, url


@pytest.mark.parametrize("kind", [Postgres, MariaDb])
def test_a_servers_certificate_is_checked(make_app, kind):
    with kind() as server:
        authority, certificate, key = make_certificate(server.folder)
        server.stop()
        names = ("--ssl=on", "--ssl-cert-file", "--ssl-key-file") if kind is Postgres else ("--ssl", "--ssl-cert", "--ssl-key")
        server.flags = (names[0], f"{names[1]}={certificate}", f"{names[2]}={key}")
        server.start()
        by_name = server.url.replace("127.0.0.1", "localhost")
        for url, expected in [
            (f"{by_name}?ssl=true&sslrootcert={authority}", ""),
            (f"{by_name}?sslmode=require", ""),
            (f"{by_name}?ssl=true", "UnknownIssuer"),
            (f"{server.url}?ssl=true&sslrootcert={authority}", "not valid for name"),
        ]:
            done = make_app(database_url=url).command("migrate", "status", check=False)
            assert expected in done.stderr and (done.returncode == 0) == (not expected), (url, done.stderr)


def test_sessions_travel_to_redis_over_verified_tls(make_app):
    with Redis() as redis:
        (authority, certificate, key), port = make_certificate(redis.folder), free_port()
        redis.stop()
        redis.flags = ("--tls-port", str(port), "--tls-cert-file", str(certificate), "--tls-key-file", str(key), "--tls-auth-clients", "no")
        redis.start()
        app = make_app(session_provider="redis", session_provider_config=f"rediss://localhost:{port}")
        assert "certificate" in app.command(check=False).stderr
        app.environment["SSL_CERT_FILE"] = str(authority)
        assert app.start().visitor().sign_up("ann").status == 303
        assert "session" in redis.run("KEYS *")


@pytest.mark.parametrize("pooled", [False, True])
def test_the_urls_schema_gets_the_tables(make_app, postgres, pooled):
    with PgBouncer(postgres, 2) as bouncer:
        app = make_app(database_url=f"{(bouncer if pooled else postgres).url}?search_path=shop")
        assert "CREATE SCHEMA" in app.command("migrate", check=False).stderr
        postgres.run("CREATE SCHEMA shop")
        assert app.start().visitor().sign_up("ann").status == 303
        assert postgres.run("SELECT username FROM shop.users") == "ann"
        assert bouncer.run("SELECT COUNT(*) FROM pg_tables WHERE schemaname = current_schema()") == "0"


def test_tables_in_the_default_schema_are_not_left_behind(make_app, postgres):
    make_app(database_url=postgres.url).command("migrate")
    postgres.run("CREATE SCHEMA shop")
    assert "Remove `schema`" in make_app(database_url=f"{postgres.url}?schema=shop").command("migrate", check=False).stderr


@pytest.mark.parametrize("pool_size", [1, 3])
def test_migrations_take_turns_behind_pgbouncer(make_app, postgres, pool_size):
    with PgBouncer(postgres, pool_size) as bouncer:
        app = make_app(database_url=bouncer.url, database_timeout=30)
        with ThreadPoolExecutor(4) as pool:
            applied = "".join(pool.map(lambda _: app.command("migrate").stdout, range(4))).count("Applied")
        assert applied == len(json.loads(app.command("migrate", "status", "--json").stdout))
        assert "Redid" in app.command("migrate", "redo", "--force").stdout
        assert postgres.run("SELECT COUNT(*) FROM pg_locks WHERE locktype = 'advisory'") == "0"


@pytest.mark.parametrize("query", ["", "?statement-cache-capacity=0"])
def test_each_request_gets_its_own_answer_behind_pgbouncer(make_app, postgres, query):
    with PgBouncer(postgres, 3) as bouncer:
        app = make_app(database_url=bouncer.url + query, workers=4)
        app.command("seed", "--users", "40")
        assert app.start().visitor().sign_up("ann").status == 303

        def answer(number):
            path = f"/api/v1/users/{number % 40 + 1}" if number % 2 else "/api/v1/users?q=ann"
            found = json.loads(app.visitor().get(path).body)
            return found.get("id") == number % 40 + 1 if number % 2 else found.get("total") == 1

        with ThreadPoolExecutor(16) as pool:
            assert all(pool.map(answer, range(1000)))


def test_the_data_layers_own_tests_pass_behind_pgbouncer(postgres):
    build = ["cargo", "test", "--locked", "--workspace", "--test", "engines", "--no-run", "--message-format=json"]
    built = map(json.loads, subprocess.check_output(build, cwd=ROOT).splitlines())
    (suite,) = [one["executable"] for one in built if one.get("target", {}).get("name") == "engines"]
    with PgBouncer(postgres, 20) as bouncer:
        # The pool's own tests ask about single server connections, which a pooler hides.
        chosen = ["postgres", "--skip", "pool::", "--include-ignored"]
        subprocess.run([suite, *chosen], env={**os.environ, "TEST_POSTGRES_URL": bouncer.url, "PGAPPNAME": "suite"}, check=True)


@contextmanager
def locked_users(server):
    is_postgres = isinstance(server, Postgres)
    lock = "BEGIN; LOCK TABLE users; SELECT 'held';" if is_postgres else "LOCK TABLES users WRITE; SELECT 'held';"
    client = server.client("")[:-2] + ([] if is_postgres else ["--unbuffered"])
    with subprocess.Popen(client, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        print(lock, file=holder.stdin, flush=True)
        assert "held\n" in iter(holder.stdout.readline, "")
        yield


@pytest.mark.parametrize("name", ["postgres", "mysql"])
def test_abandoned_queries_end_on_the_server_too(make_app, name, request):
    server = request.getfixturevalue(name)
    app = make_app(database_url=server.url, database_max_connections=3, server_timeout="200ms", database_statement_timeout="500ms").start()
    processes = "pg_stat_activity WHERE wait_event_type = 'Lock'" if name == "postgres" else "information_schema.processlist WHERE state LIKE 'Waiting%'"
    with locked_users(server):
        for _ in range(10):
            assert statuses(app, "/users/1", 6, 6) == {503}
            assert int(server.run(f"SELECT COUNT(*) FROM {processes}")) <= 3
        wait_until("none is left waiting", lambda: server.run(f"SELECT COUNT(*) FROM {processes}") == "0")
    assert app.visitor().get("/users").status == 200


def test_a_task_on_a_silent_connection_ends_and_runs_again(make_app, postgres):
    app = make_app(database_url=postgres.url, report_schedule="* * * * * *", database_statement_timeout="1", database_timeout="1").start()

    def report():
        return next(task for task in app.admin("/task")["tasks"] if task["name"] == "user_report")

    with locked_users(postgres):
        waiting = "SELECT pid FROM pg_stat_activity WHERE wait_event_type = 'Lock'"
        backend = int(wait_until("the task waits", lambda: postgres.run(waiting)))
        os.kill(backend, signal.SIGSTOP)
        try:
            wait_until("the task gives up", lambda: "no answer within" in app.console())
        finally:
            os.kill(backend, signal.SIGCONT)
    wait_until("it has run again", lambda: report()["last_error"] is None)


def test_a_postgres_that_turns_read_only_shows_in_health_and_is_left(make_app, postgres):
    app = make_app(database_url=postgres.url, session_provider="memory")
    app.command("migrate")
    # Sessions keep this default after it is taken back, as they keep a demoted server.
    postgres.run("ALTER DATABASE postgres SET default_transaction_read_only = on")
    app.start()
    assert not health(app) and app.visitor().sign_up("ann").status == 503 and app.visitor().get("/users").status == 200
    subprocess.run(postgres.client("BEGIN READ WRITE; ALTER DATABASE postgres RESET ALL; COMMIT"), check=True)
    assert [app.visitor().sign_up("ann").status for _ in range(2)] == [503, 303] and health(app)


def test_a_mariadb_that_turns_read_only_shows_in_health(make_app, mysql):
    mysql.run("CREATE USER app@localhost; GRANT ALL ON test.* TO app@localhost")
    app = make_app(database_url=mysql.url.replace("root", "app")).start()
    mysql.run("SET GLOBAL read_only = 1")
    assert app.visitor().sign_up("ann").status == 503 and not health(app)
    mysql.run("SET GLOBAL read_only = 0")
    assert app.visitor().sign_up("ann").status == 303 and health(app)


@pytest.mark.parametrize("name", ["postgres", "mysql"])
def test_six_workers_make_do_with_three_connections(make_app, name, request):
    server = request.getfixturevalue(name)
    if name == "postgres":
        server.run("CREATE ROLE app LOGIN CONNECTION LIMIT 3; GRANT ALL ON SCHEMA public TO app")
    else:
        server.run("CREATE USER app@localhost WITH MAX_USER_CONNECTIONS 3; GRANT ALL ON test.* TO app@localhost")
    app = make_app(database_url=server.url.replace("//skep", "//app").replace("//root", "//app"), workers=6).start()
    assert statuses(app, "/users", 60, 1) == {200}
    assert statuses(app, "/users", 1500, 24) == {200}


def test_sixteen_workers_share_one_connection_under_light_load(make_app, postgres):
    app = make_app(database_url=postgres.url, workers=16, jobs_in_server=False).start()
    assert statuses(app, "/users", 64, 1) == {200}
    assert postgres.run(BACKENDS) == "1"


def test_the_job_workers_keep_within_the_limit_on_connections(make_app, postgres):
    app = make_app(database_url=postgres.url, database_max_connections=1).start()
    assert statuses(app, "/users", 64, 4) == {200}
    assert postgres.run(BACKENDS) == "1"


def test_writes_are_kept_on_a_mariadb_without_autocommit(make_app):
    with MariaDb("--autocommit=0") as server:
        assert make_app(database_url=server.url).start().visitor().sign_up("ann").status == 303
        assert server.run("SELECT username FROM users") == "ann"


def test_an_older_build_serves_a_newer_database(make_app, postgres):
    app = make_app(database_url=postgres.url)
    app.command("migrate")
    postgres.run("INSERT INTO _sqlx_migrations VALUES (30000101000000, 'from_the_future', now(), true, '', 1)")
    assert app.start().visitor().sign_up("ann").status == 303
    wait_until("it has warned", lambda: "30000101000000_from_the_future" in app.console())
