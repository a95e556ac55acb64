"""Starts the real binary on loopback, and talks to it as a browser would."""

import http.client
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlencode

ROOT = Path(__file__).resolve().parents[2]
DEBUG = ROOT / "target/debug/skep-app"
RELEASE = ROOT / "target/release/skep-app"
PASSWORD = "correct horse"
T = TypeVar("T")


def free_port() -> int:
    """Below the range of outgoing connections, so that none takes it before its server does."""
    while True:
        port = 10_000 + int.from_bytes(os.urandom(2), "big") % 20_000
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
                return port
            except OSError:
                continue


def wait_until(what: str, holds: Callable[[], T], seconds: float = 30, pause: float = 0.02) -> T:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if result := holds():
                return result
        except (OSError, http.client.HTTPException):
            pass
        time.sleep(pause)
    raise TimeoutError(f"gave up waiting until {what}")


def is_running(pid: int) -> bool:
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except OSError:
        return False


def memory_mb(pid: int, field: str = "VmRSS") -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self) -> str:
        return self.body.decode()


class Visitor:
    """Keeps cookies and the XSRF token. Every request is a new connection."""

    def __init__(self, port: int) -> None:
        self.port = port
        self.cookies: dict[str, str] = {}
        self.token = ""

    def cookie_header(self) -> str:
        return "; ".join(f"{name}={value}" for name, value in self.cookies.items())

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)

    def request(self, method: str, path: str, body: str | None = None, **headers: str) -> Answer:
        connection = self.connect()
        try:
            named = {name.replace("_", "-"): value for name, value in headers.items()}
            connection.request(method, path, body, {"Cookie": self.cookie_header(), **named})
            response = connection.getresponse()
            answer = Answer(response.status, response.headers, response.read())
        finally:
            connection.close()
        for line in answer.headers.get_all("set-cookie", []):
            name, value = line.split(";")[0].split("=", 1)
            self.cookies[name] = value
        if found := re.search(rb'name="_xsrf" value="([^"]+)', answer.body):
            self.token = found[1].decode()
        return answer

    def get(self, path: str) -> Answer:
        return self.request("GET", path)

    def submit(self, path: str, **fields: str) -> Answer:
        """Fetches the form at `path`, and sends it."""
        self.get(path)
        body = urlencode({"_xsrf": self.token, **fields})
        return self.request("POST", path, body, content_type="application/x-www-form-urlencoded")

    def sign_up(self, name: str) -> Answer:
        return self.submit("/signup", username=name, password=PASSWORD, password_confirmation=PASSWORD)

    def sign_in(self, name: str, password: str = PASSWORD) -> Answer:
        return self.submit("/login", username=name, password=password)


class App:
    """One instance in prod mode, with a root folder and ports of its own."""

    def __init__(self, root: Path, binary: Path = DEBUG, **settings: object) -> None:
        self.root, self.binary = root, binary
        self.port, self.admin_port = free_port(), free_port()
        for folder in ("views", "static"):
            shutil.copytree(ROOT / folder, root / folder, dirs_exist_ok=True)
        own = {"http_addr": "127.0.0.1", "http_port": self.port, "admin_port": self.admin_port, "auto_migrate": True}
        self.environment = {f"APP_{key.upper()}": str(value) for key, value in {**own, **settings}.items()}
        self.process: subprocess.Popen[bytes] | None = None
        self.pid = 0

    def command(self, *arguments: str, stdin: str = "", check: bool = True) -> subprocess.CompletedProcess[str]:
        done = subprocess.run(
            [self.binary, *arguments], cwd=self.root, env=self.environment, input=stdin, text=True, capture_output=True, timeout=300
        )
        assert not check or done.returncode == 0, done.stderr
        return done

    def launch(self, *wrapper: str) -> None:
        with open(self.root / "console.txt", "ab") as console:
            self.process = subprocess.Popen(
                [*wrapper, self.binary], cwd=self.root, env=self.environment, stdin=subprocess.DEVNULL, stdout=console, stderr=console
            )
        self.pid = self.process.pid

    def start(self, *wrapper: str) -> "App":
        starts = self.console().count(" is running in ")
        self.launch(*wrapper)
        wait_until("it has started", lambda: self.console().count(" is running in ") > starts or not is_running(self.pid))
        assert is_running(self.pid), self.console()
        return self

    def hot_update(self) -> None:
        old = self.pid
        os.kill(old, signal.SIGHUP)
        self.pid = wait_until("a successor answers", lambda: (pid := self.admin("/prof")["pid"]) != old and pid)
        wait_until("the old process has gone", lambda: not is_running(old))

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int | None:
        if is_running(self.pid):
            os.kill(self.pid, how)
            wait_until("it has stopped", lambda: not is_running(self.pid), 60)
        return self.process and self.process.wait()

    def visitor(self) -> Visitor:
        return Visitor(self.port)

    def admin(self, path: str) -> Any:
        return json.loads(Visitor(self.admin_port).request("GET", path, accept="application/json").body)

    def console(self) -> str:
        path = self.root / "console.txt"
        return path.read_text() if path.exists() else ""

    def __enter__(self) -> "App":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop(signal.SIGKILL)
