"""The running process: sockets, signals, logs and crashes."""

import gzip
import http.client
import json
import os
import shutil
import signal
import socket
import ssl
import struct
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import DEBUG, PASSWORD, Visitor, wait_until
from servers import make_certificate


def curl(*arguments):
    return subprocess.run(["curl", "-sS", "--noproxy", "*", *arguments], check=True, capture_output=True, text=True).stdout


@pytest.fixture
def https(make_app, tmp_path):
    authority, certificate, key = make_certificate(tmp_path)
    app = make_app(enable_https=True, https_cert_file=certificate, https_key_file=key, enable_xsrf=False).start()
    return app, ["--cacert", str(authority), f"https://localhost:{app.port}/login"]


def test_https_speaks_http2_and_sets_secure_cookies(https):
    answer = curl("-i", *https[1])
    assert answer.startswith("HTTP/2 200") and "; Secure" in answer and "strict-transport-security" in answer


def test_http2_treats_an_empty_post_and_many_headers_as_http1_does(https):
    many = [f"-Hx-{number}: a" for number in range(100)]
    for arguments, status in [(["-XPOST"], "422"), (["-XPOST", "-HContent-Length: 0"], "422"), (many, "431")]:
        assert [curl("-i", version, *arguments, *https[1]).split()[1] for version in ("--http1.1", "--http2")] == [status] * 2


def test_http2_announces_its_limits(https):
    context = ssl.create_default_context(cafile=https[1][1])
    context.set_alpn_protocols(["h2"])
    with context.wrap_socket(socket.create_connection(("127.0.0.1", https[0].port), 30), server_hostname="localhost") as connection:
        connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0]))
        frames = connection.makefile("rb")
        settings = dict(struct.iter_unpack(">HI", frames.read(int.from_bytes(frames.read(9)[:3], "big"))))
    max_concurrent_streams, max_header_list_size = 3, 6
    assert (settings[max_concurrent_streams], settings[max_header_list_size]) == (100, 65536)


def test_an_upload_is_taken_without_a_writable_temporary_folder(make_app):
    app = make_app(enable_xsrf=False)
    app.environment["TMPDIR"] = str(app.root / "static/robots.txt")
    fields = [f"-F{name}" for name in ("username=ann", f"password={PASSWORD}", f"password_confirmation={PASSWORD}", f"photo=@{DEBUG.parents[2]}/LICENSE")]
    assert curl("-i", *fields, f"http://127.0.0.1:{app.start().port}/signup").startswith("HTTP/1.1 303")
    assert list((app.root / "data/tmp").iterdir()) == []


def test_a_unix_socket_serves_and_is_removed_at_the_end(make_app):
    app = make_app(unix_socket="site.sock").start()
    assert curl("--unix-socket", str(app.root / "site.sock"), "http://localhost/ping") == "pong"
    assert app.stop() == 0 and not (app.root / "site.sock").exists()


def test_a_socket_from_systemd_is_served_and_readiness_is_reported(make_app, tmp_path):
    app = make_app(http_port=0)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices:
        notices.bind(str(tmp_path / "notify"))
        notices.settimeout(30)
        variables = {**app.environment, "NOTIFY_SOCKET": tmp_path / "notify"}
        app.launch(shutil.which("systemd-socket-activate"), f"--listen=127.0.0.1:{app.port}", *(f"--setenv={name}={value}" for name, value in variables.items()))
        assert wait_until("it answers", lambda: app.visitor().get("/ping")).text == "pong"
        assert notices.recv(100) == b"READY=1"
        app.hot_update()
        assert [notices.recv(100), notices.recv(100)] == [b"RELOADING=1", f"MAINPID={app.pid}\nREADY=1".encode()]
    assert app.visitor().get("/ping").text == "pong"


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_lets_a_running_request_finish_despite_busy_and_idle_clients(make_app, how):
    app = make_app(shutdown_timeout=600).start()
    idle, busy, slow = (app.visitor().connect() for _ in range(3))
    idle.request("GET", "/ping")
    slow.putrequest("POST", "/login")
    slow.putheader("Content-Type", "application/x-www-form-urlencoded")
    slow.putheader("Content-Length", "3")
    slow.endheaders(b"a=")

    def hammer():
        with pytest.raises((OSError, http.client.HTTPException)):
            while True:
                busy.request("GET", "/ping")
                busy.getresponse().read()

    with ThreadPoolExecutor() as pool:
        hammering = pool.submit(hammer)
        wait_until("the client is busy", lambda: app.console().count("/ping") > 20)
        os.kill(app.pid, how)
        hammering.result(30)
    slow.send(b"1")
    assert slow.getresponse().status == 403
    assert app.process.wait(30) == 0


def test_a_hot_update_refuses_no_connection_and_survives_a_broken_binary(make_app, tmp_path):
    binary, broken = tmp_path / "current", tmp_path / "broken"
    broken.write_text("#!/bin/sh\nexit 1\n")
    broken.chmod(0o755)
    binary.symlink_to(DEBUG)
    app, done = make_app(binary=binary).start(), threading.Event()

    def visit(port, path):
        statuses = set()
        while not done.is_set():
            statuses.add(Visitor(port).get(path).status)
        return statuses

    with ThreadPoolExecutor() as pool:
        visits = [pool.submit(visit, app.port, "/users"), pool.submit(visit, app.admin_port, "/metrics")]
        try:
            app.hot_update()
            binary.unlink()
            binary.symlink_to(broken)
            os.kill(app.pid, signal.SIGHUP)
            wait_until("the update has failed", lambda: "goes on serving" in app.console())
            binary.unlink()
            binary.symlink_to(DEBUG)
            app.hot_update()
        finally:
            done.set()
        assert [visit.result() for visit in visits] == [{200}, {200}]


def test_the_log_has_one_line_for_each_request_and_no_secret(make_app):
    app = make_app(run_mode="dev", log_format="json", log_level="trace").start()
    visitor = app.visitor()
    visitor.sign_up("ann")
    odd = visitor.get("/a%0Ab?token=hunter2")
    assert app.stop() == 0
    (file,) = (app.root / "logs").iterdir()
    lines = [json.loads(line) for line in file.read_text().splitlines()]
    access = [line for line in lines if line["target"] == "access"]
    assert [(line["route"], line["status"]) for line in access] == [("/signup", 200), ("/signup", 303), ("(unmatched)", 404)]
    assert access[-1]["id"] == odd.headers["x-request-id"]
    assert any(line["target"] == "skep_orm" and "INSERT" in line["message"] and line["ms"] > 0 for line in lines)
    for secret in [PASSWORD, "hunter2", "argon2", visitor.token, *filter(None, visitor.cookies.values())]:
        assert secret not in file.read_text() + app.console()


def test_old_logs_are_removed_and_an_unwritable_folder_is_only_a_warning(make_app):
    app = make_app(log_max_files=3)
    (app.root / "logs").mkdir()
    for day in range(1, 6):
        (app.root / f"logs/skep.2020-01-0{day}.log").touch()
    app.start()
    assert len(list((app.root / "logs").iterdir())) == 3
    app = make_app(log_dir="static/robots.txt/logs").start()
    assert app.visitor().get("/ping").status == 200
    wait_until("it has warned", lambda: "cannot write log files" in app.console())


@pytest.mark.parametrize("provider", ["file", "database", "redis"])
def test_a_session_survives_kill_9(make_app, redis, provider):
    app = make_app(session_provider=provider, session_provider_config=redis.url if provider == "redis" else "").start()
    visitor = app.visitor()
    visitor.sign_up("ann")
    app.stop(signal.SIGKILL)
    app.start()
    assert visitor.get("/account").status == 200


def test_a_stalled_store_gives_503_and_then_recovers(make_app, redis):
    app = make_app(session_provider="redis", session_provider_config=redis.url).start()
    visitor = app.visitor()
    visitor.sign_up("ann")
    redis.process.send_signal(signal.SIGSTOP)
    assert [visitor.get(path).status for path in ("/account", "/ping", "/robots.txt")] == [503, 200, 200]
    assert Visitor(app.admin_port).get("/healthcheck").status == 503
    redis.process.send_signal(signal.SIGCONT)
    assert visitor.get("/account").status == 200


def test_ten_thousand_anonymous_requests_are_counted_and_store_nothing(make_app):
    app = make_app(access_logs=False).start()

    def visit(path):
        connection = app.visitor().connect()
        for _ in range(2500):
            connection.request("GET", path)
            connection.getresponse().read()

    with ThreadPoolExecutor() as pool:
        list(pool.map(visit, ["/login", "/signup", "/account", "/ping"]))
    assert app.admin("/sessions")["stored"] == 0
    assert [row["times"] for row in app.admin("/qps")["routes"]] == [2500] * 4
    subprocess.run(["promtool", "check", "metrics"], input=Visitor(app.admin_port).get("/metrics").body, check=True)


def test_a_cpu_profile_shows_what_the_site_is_doing(make_app):
    app = make_app().start()
    with ThreadPoolExecutor() as pool:
        profile = pool.submit(Visitor(app.admin_port).get, "/prof/cpu?seconds=2")
        while not profile.done():
            app.visitor().get("/page/about")
    assert b"tera::" in gzip.decompress(profile.result().body)


def test_schemathesis_finds_nothing_in_the_api(make_app):
    app = make_app(access_logs=False)
    # The admin's id is then far from those that it will try to delete, which would end the token.
    app.command("seed", "--users", "7919")
    app.command("user", "create", "root", "--admin", "--password-stdin", stdin=PASSWORD)
    token = app.command("user", "token", "root").stdout.strip()
    run = ["run", f"http://127.0.0.1:{app.start().port}/api/openapi.json", "-H", f"Authorization: Bearer {token}", "--seed", "1", "-n", "50"]
    subprocess.run([sys.executable, "-m", "schemathesis.cli", *run], cwd=app.root, check=True)
