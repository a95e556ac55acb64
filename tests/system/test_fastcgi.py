"""FastCGI behind nginx with the manual's configuration, and record by record for what nginx never sends."""

import hashlib
import json
import os
import signal
import socket
import struct
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from harness import PASSWORD, free_port, memory_mb, wait_until
from test_many_machines import SecureVisitor, manual_block, nginx

BEGIN, ABORT, END, PARAMS, STDIN, STDOUT, GET_VALUES, VALUES, UNKNOWN = 1, 2, 3, 4, 5, 6, 9, 10, 11


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"]
    files = ["-out", folder / "fullchain.pem", "-keyout", folder / "privkey.pem"]
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", *files, *subject], check=True, capture_output=True)
    return folder


@pytest.fixture(params=["port", "socket"])
def behind_nginx(request, make_app, keys):
    with ExitStack() as stack:
        # nginx's workers may run as another user.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        visitor = SecureVisitor(free_port())
        visitor.certificate = keys / "fullchain.pem"

        def start(**settings):
            on_socket = {"unix_socket": folder / "site.sock", "unix_socket_mode": 666} if request.param == "socket" else {}
            app = make_app(enable_fcgi=True, **on_socket, **settings).start()
            address = f"unix:{folder}/site.sock" if on_socket else f"127.0.0.1:{app.port}"
            assert ("fastcgi+" if on_socket else "fastcgi://") + address in app.console()
            site = manual_block("nginx", "fastcgi_pass").replace("127.0.0.1:9000", address)
            site = site.replace("listen 443", f"listen 127.0.0.1:{visitor.port}").replace("/etc/ssl/example.com", str(keys))
            stack.enter_context(nginx(folder, site))
            wait_until("nginx answers", lambda: visitor.get("/ping").status == 200)
            return app, visitor

        yield start


def upload(visitor, megabytes):
    """Signs up with a form whose fields come after a large file."""
    visitor.get("/signup")
    field = '--edge\r\nContent-Disposition: form-data; name="{}"{}\r\n\r\n{}\r\n'.format
    parts = [field("_xsrf", "", visitor.token), field("file", '; filename="large.txt"', "x" * (megabytes << 20))]
    parts += [field("username", "", "alice"), field("password", "", PASSWORD), field("password_confirmation", "", PASSWORD)]
    return visitor.request("POST", "/signup", "".join(parts) + "--edge--\r\n", content_type="multipart/form-data; boundary=edge")


def begin_download(app, visitor):
    content = os.urandom(1 << 20) * 48
    (app.root / "static/large.bin").write_bytes(content)
    connection = visitor.connect()
    connection.request("GET", "/static/large.bin")
    return connection.getresponse(), hashlib.sha256(content).digest()


def test_a_visitor_signs_in_with_secure_cookies(behind_nginx):
    _, visitor = behind_nginx()
    visitor.sign_up("alice")
    visitor.cookies.clear()
    cookies = visitor.sign_in("alice").headers.get_all("set-cookie")
    assert len(cookies) > 1 and all("Secure" in cookie for cookie in cookies)
    assert "alice" in visitor.get("/account").text


def test_a_large_upload_arrives_in_flat_memory(behind_nginx):
    app, visitor = behind_nginx()
    # Hashing a password takes memory of its own.
    visitor.sign_up("bobby")
    visitor.cookies.clear()
    before = memory_mb(app.pid, "VmHWM")
    assert upload(visitor, 30).status == 303
    assert memory_mb(app.pid, "VmHWM") - before < 25
    assert "alice" in visitor.get("/account").text


def test_a_refusal_before_the_body_is_read_is_delivered(behind_nginx):
    _, visitor = behind_nginx(max_upload_size="1MB")
    answer = upload(visitor, 20)
    assert answer.status == 413 and "nginx" not in answer.text
    assert visitor.get("/ping").text == "pong"


def test_a_download_streams_in_flat_memory(behind_nginx):
    app, visitor = behind_nginx()
    before = memory_mb(app.pid, "VmHWM")
    response, digest = begin_download(app, visitor)
    assert hashlib.sha256(response.read()).digest() == digest
    assert memory_mb(app.pid, "VmHWM") - before < 16


def test_a_stop_lets_a_download_finish(behind_nginx):
    app, visitor = behind_nginx()
    response, digest = begin_download(app, visitor)
    os.kill(app.pid, signal.SIGTERM)
    wait_until("new requests are refused", lambda: visitor.get("/ping").status == 502)
    assert hashlib.sha256(response.read()).digest() == digest
    assert app.process.wait(20) == 0


def test_one_connection_serves_many_requests(behind_nginx):
    app, visitor = behind_nginx()

    def sockets():
        return {link for file in Path(f"/proc/{app.pid}/fd").iterdir() if (link := os.path.realpath(file)).count("socket:")}

    kept = sockets()
    assert visitor.get("/static/css/app.css").status == 200
    assert visitor.sign_up("alice").status == 303
    assert visitor.get("/ping").text == "pong"
    assert sockets() == kept


def test_an_answer_without_a_body_is_delivered(behind_nginx):
    """nginx closes its connection after such an answer, so the test above has none."""
    _, visitor = behind_nginx()
    tag = visitor.get("/static/css/app.css").headers["etag"]
    assert visitor.request("GET", "/static/css/app.css", if_none_match=tag).status == 304
    assert visitor.request("HEAD", "/ping").headers["content-length"] == "4"


def test_a_hot_update_keeps_a_site_below_a_path(behind_nginx):
    app, visitor = behind_nginx(base_url="https://localhost/shop")
    app.hot_update()
    assert 'action="/shop/login' in visitor.get("/shop/login").text
    assert "/login" in json.dumps(app.admin("/qps"))


class Client:
    def __init__(self, app):
        self.socket = socket.create_connection(("127.0.0.1", app.port), timeout=20)
        self.input = self.socket.makefile("rb")

    def send(self, kind, content=b"", id=1):
        self.socket.sendall(struct.pack(">BBHHBx", 1, kind, id, len(content), 3) + content + b"pad")

    def receive(self):
        _, kind, id, length, padding = struct.unpack(">BBHHBx", self.input.read(8))
        return kind, id, self.input.read(length + padding)[:length]

    def begin(self, id=1, role=1):
        self.send(BEGIN, struct.pack(">HB5x", role, 1), id)

    def params(self, *more, piece=7):
        pairs = [("REQUEST_METHOD", "GET"), ("REQUEST_URI", "/ping"), *more]
        stream = b"".join(struct.pack(">II", len(name) | 1 << 31, len(value) | 1 << 31) + (name + value).encode() for name, value in pairs)
        for start in range(0, len(stream), piece):
            self.send(PARAMS, stream[start : start + piece])
        self.send(PARAMS)

    def output(self):
        text = b""
        while (record := self.receive())[0] == STDOUT:
            text += record[2]
        assert record == (END, 1, bytes(8))
        return text.decode()

    def ask(self, *more, **options):
        self.begin()
        self.params(*more, **options)
        self.send(STDIN)
        return self.output()


@pytest.fixture
def app(make_app):
    return make_app(enable_fcgi=True).start()


def test_management_records_are_answered(app):
    client = Client(app)
    client.send(GET_VALUES, b"\x0f\x00FCGI_MPXS_CONNS\x01\x00X", 0)
    assert client.receive() == (VALUES, 0, b"\x0f\x01FCGI_MPXS_CONNS0")
    client.send(77, id=0)
    assert client.receive() == (UNKNOWN, 0, bytes([77]) + bytes(7))


def test_other_roles_and_multiplexing_are_refused(app):
    client = Client(app)
    client.begin(role=2)
    assert client.receive() == (END, 1, b"\0\0\0\0\3\0\0\0")
    client.begin()
    client.begin(id=2)
    assert client.receive() == (END, 2, b"\0\0\0\0\1\0\0\0")
    client.params()
    assert client.output().endswith("\r\n\r\npong")


def test_an_aborted_request_leaves_its_connection_usable(app):
    client = Client(app)
    client.begin()
    client.params(("REQUEST_METHOD", "POST"), ("REQUEST_URI", "/login"), ("CONTENT_TYPE", "application/x-www-form-urlencoded"), ("CONTENT_LENGTH", "9"))
    client.send(ABORT)
    assert client.output() == ""
    assert client.ask().endswith("pong")


def test_the_site_keeps_a_connection_after_an_answer_without_a_body(app):
    client = Client(app)
    assert client.ask(("REQUEST_METHOD", "HEAD")).endswith("\r\n\r\n")
    assert client.ask(("REQUEST_URI", "/static/css/app.css"), ("HTTP_IF_NONE_MATCH", "*")).startswith("Status: 304")
    assert client.ask().endswith("pong")


def test_bad_parameters_are_refused(app):
    client = Client(app)
    for name, value in [("HTTP_A", "b\r\nCookie: c"), ("HTTP_A: B", "c"), ("REQUEST_URI", "/ HTTP/1.1\r\nA: b"), ("CONTENT_LENGTH", "-1")]:
        answer = client.ask((name, value))
        assert answer.startswith("Status: 400") and name in answer
    assert client.ask(("UNUSED", "x" * 200_000), piece=60_000).startswith("Status: 431")
    assert client.ask(("REQUEST_METHOD", "HEAD")).endswith("\r\n\r\n")


def test_a_visitor_cannot_forge_its_address_or_scheme(app):
    forged = [("HTTP_X_FORWARDED_FOR", "192.0.2.66"), ("HTTP_X_FORWARDED_PROTO", "https")]
    answer = Client(app).ask(("REQUEST_URI", "/login"), ("REMOTE_ADDR", "192.0.2.7"), *forged)
    assert "set-cookie" in answer and "Secure" not in answer
    wait_until("the request is logged", lambda: any("/login" in line and "192.0.2.7" in line for line in app.console().splitlines()))


@pytest.mark.parametrize("setting", [{"enable_https": True}, {"trusted_proxy_hops": 1}])
def test_a_setting_that_cannot_work_is_refused(make_app, setting):
    done = make_app(enable_fcgi=True, **setting).command("check", check=False)
    assert done.returncode != 0 and "FastCGI" in done.stdout + done.stderr
