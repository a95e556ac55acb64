"""PostgreSQL, PgBouncer, MariaDB and Redis servers of a run's own, which it is free to stop and restart."""

import getpass
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Any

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
