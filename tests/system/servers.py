"""PostgreSQL, PgBouncer, MariaDB, Redis and SMTP servers of a run's own, which it is free to stop and restart."""

import asyncio
import email
import email.policy
import getpass
import os
import shutil
import signal
import ssl
import subprocess
import tempfile
from dataclasses import dataclass
from email.message import EmailMessage
from pathlib import Path
from typing import Any
from urllib.parse import quote

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session
from harness import free_port, wait_until


def program(name: str) -> str:
    """Debian keeps servers off the PATH."""
    folders = [os.environ["PATH"], "/usr/sbin", *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))]
    found = shutil.which(name, path=os.pathsep.join(folders))
    if not found:
        raise SystemExit(f"{name} is not installed")
    return found


class Server:
    # The databases refuse to run as root.
    user = "nobody" if os.geteuid() == 0 else getpass.getuser()
    stop_signal = signal.SIGTERM
    url: str

    def __init__(self, *flags: str) -> None:
        self.flags = flags
        self.port, self.folder = free_port(), Path(tempfile.mkdtemp(prefix="skep-server-"))
        shutil.chown(self.folder, self.user)
        self.options: dict[str, Any] = {"cwd": self.folder, "user": self.user}
        self.create()
        self.start()

    def create(self) -> None:
        """Prepares the folder, and sets `url`."""
        raise NotImplementedError

    def command_line(self) -> list[str]:
        raise NotImplementedError

    def client(self, statement: str) -> list[str]:
        raise NotImplementedError

    def run(self, statement: str) -> str:
        return subprocess.run(self.client(statement), check=True, capture_output=True, text=True).stdout.strip()

    def answers(self) -> bool:
        return subprocess.run(self.client("SELECT 1"), capture_output=True).returncode == 0

    def start(self) -> None:
        self.process = subprocess.Popen([*self.command_line(), *self.flags], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **self.options)
        wait_until(f"{type(self).__name__} answers", self.answers, 60)

    def stop(self) -> None:
        self.process.send_signal(signal.SIGCONT)
        self.process.send_signal(self.stop_signal)
        self.process.wait(60)

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        shutil.rmtree(self.folder)


class Postgres(Server):
    stop_signal = signal.SIGINT

    def create(self) -> None:
        self.url = f"postgres://skep@127.0.0.1:{self.port}/postgres"
        create = [program("initdb"), "--no-sync", "-U", "skep", "-A", "trust", "-E", "UTF8", "--locale=C.UTF-8", "data"]
        subprocess.run(create, check=True, capture_output=True, **self.options)

    def command_line(self) -> list[str]:
        return [program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]

    def client(self, statement: str) -> list[str]:
        return [program("psql"), "-XAt", self.url, "-c", statement]


class PgBouncer(Server):
    """In transaction mode, with every other setting at its default."""

    # SIGTERM waits for the clients in newer versions, and a background job ignores SIGQUIT.
    stop_signal = signal.SIGKILL

    def __init__(self, behind: Server, pool_size: int) -> None:
        self.behind, self.pool_size = behind, pool_size
        super().__init__()

    def create(self) -> None:
        self.url = f"postgres://skep@127.0.0.1:{self.port}/postgres"
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\npostgres = host=127.0.0.1 port={self.behind.port} user=skep\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            f"auth_type = any\npool_mode = transaction\ndefault_pool_size = {self.pool_size}\n"
        )

    def command_line(self) -> list[str]:
        return [program("pgbouncer"), "pgbouncer.ini"]

    def client(self, statement: str) -> list[str]:
        return [program("psql"), "-XAt", self.url, "-c", statement]


class MariaDb(Server):
    def create(self) -> None:
        self.url = f"mysql://root@127.0.0.1:{self.port}/test"
        create = [program("mariadb-install-db"), "--no-defaults", f"--datadir={self.folder}/data", "--auth-root-authentication-method=normal"]
        subprocess.run(create, check=True, capture_output=True, **self.options)

    def command_line(self) -> list[str]:
        places = [f"--datadir={self.folder}/data", f"--socket={self.folder}/socket", f"--port={self.port}"]
        return [program("mariadbd"), "--no-defaults", "--bind-address=127.0.0.1", *places]

    def client(self, statement: str) -> list[str]:
        login = ["--no-defaults", "-h127.0.0.1", f"-P{self.port}", "-uroot", "--default-character-set=utf8mb4"]
        return [program("mariadb"), *login, "-N", "test", "-e", statement]


class Redis(Server):
    def create(self) -> None:
        self.url = f"redis://127.0.0.1:{self.port}"

    def command_line(self) -> list[str]:
        return [program("redis-server"), "--bind", "127.0.0.1", "--port", str(self.port), "--save", "3600", "1"]

    def client(self, statement: str) -> list[str]:
        return [program("redis-cli"), "-e", "-p", str(self.port), *statement.split()]


def make_certificate(folder: Path) -> tuple[Path, Path, Path]:
    """An authority, and the certificate and key that it gives to `localhost`."""
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes"]
    authority, certificate, key = folder / "ca.pem", folder / "server.pem", folder / "server.key"
    signed = ["-CA", authority, "-CAkey", folder / "ca.key", "-addext", "subjectAltName=DNS:localhost", "-addext", "basicConstraints=CA:FALSE"]
    for arguments in (
        ["-subj", "/CN=Test authority", "-out", authority, "-keyout", folder / "ca.key"],
        ["-subj", "/CN=localhost", "-out", certificate, "-keyout", key, *signed],
    ):
        subprocess.run([*request, *arguments], check=True, capture_output=True)
    shutil.chown(key, Server.user)
    return authority, certificate, key


@dataclass
class Received:
    sender: str
    recipients: list[str]
    raw: bytes
    is_encrypted: bool

    @property
    def message(self) -> EmailMessage:
        return email.message_from_bytes(self.raw, policy=email.policy.default)

    @property
    def text(self) -> str:
        return self.message.get_body(["plain"]).get_content().replace("\r\n", "\n")


class Smtp:
    """aiosmtpd, which wants a password and, unless `tls` is "smtps" or "none", STARTTLS. An app takes `**server.settings`."""

    user, password = "shop@example.com", "p@ss/w:rd%?#"

    def __init__(self, certificates: tuple[Path, Path, Path], tls: str = "starttls", **options: Any) -> None:
        self.authority, *own = certificates
        self.port = free_port()
        self.received: list[Received] = []
        self.refused: list[Received] = []
        self.asked_for: list[str] = []
        # For "MAIL", "DATA" or a recipient: the next answers, after which it accepts again. None is silence.
        self.answers: dict[str, list[str | None]] = {}
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(*own)
        starttls = {"tls_context": context, "require_starttls": True, "auth_required": True}
        options |= {"starttls": starttls, "smtps": {"ssl_context": context}, "none": {}}[tls]
        options |= {"authenticator": self.authenticate, "auth_require_tls": tls == "starttls", "server_hostname": "localhost"}
        self.controller = Controller(self, hostname="127.0.0.1", port=self.port, **options)
        scheme = "smtps" if tls == "smtps" else "smtp"
        self.bare_url = f"{scheme}://{quote(self.user, safe='')}:{quote(self.password, safe='')}@localhost:{self.port}"
        self.url = self.bare_url + ("" if tls == "none" else f"?ca_file={quote(str(self.authority))}")
        self.settings = {"mail_url": self.url, "mail_from": "Shop <shop@example.com>"}

    def wait_for(self, count: int) -> list[Received]:
        wait_until(f"{count} mails have arrived", lambda: len(self.received) >= count)
        return self.received

    def authenticate(self, _server: SMTP, _session: Session, _envelope: Envelope, _method: str, given: LoginPassword) -> AuthResult:
        return AuthResult(success=given == (self.user.encode(), self.password.encode()), handled=False)

    async def planned(self, step: str) -> str | None:
        if not self.answers.get(step):
            return None
        return self.answers[step].pop(0) or await asyncio.Future()

    async def handle_MAIL(self, _server: SMTP, _session: Session, envelope: Envelope, address: str, _options: list[str]) -> str:
        if refusal := await self.planned("MAIL"):
            return refusal
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, _server: SMTP, _session: Session, envelope: Envelope, address: str, _options: list[str]) -> str:
        self.asked_for.append(address)
        if refusal := await self.planned(address):
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: SMTP, _session: Session, envelope: Envelope) -> str:
        is_encrypted = server.transport.get_extra_info("ssl_object") is not None
        mail = Received(envelope.mail_from, list(envelope.rcpt_tos), envelope.original_content, is_encrypted)
        refusal = await self.planned("DATA")
        (self.refused if refusal else self.received).append(mail)
        return refusal or "250 OK"

    def __enter__(self) -> "Smtp":
        self.controller.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.controller.stop()
