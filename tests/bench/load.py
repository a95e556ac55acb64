"""Builds the release binaries, and runs wrk against them."""

import re
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "system"))

from harness import ROOT  # noqa: E402
from projects import RELEASES, unpack  # noqa: E402

PEERS = ROOT / "target/peers"
RELEASED, LOCO = PEERS / "released", PEERS / "release/loco-peer"
ON_SERVER_CORE = ("/usr/bin/taskset", "-c", "0")
ON_CLIENT_CORE = ("/usr/bin/taskset", "-c", "1")


def build() -> None:
    subprocess.run(["cargo", "build", "--locked", "--release", "--bin", "skep-app"], cwd=ROOT, check=True)


def build_others() -> None:
    """The programs of this folder."""
    manifest = ["--manifest-path", str(HERE / "Cargo.toml"), "--target-dir", str(ROOT / "target")]
    subprocess.run(["cargo", "build", "--release", *manifest, "--bins"], check=True)


def build_released() -> None:
    if not RELEASED.exists():
        source = unpack(RELEASES[-1], PEERS / "source")
        subprocess.run(["cargo", "build", "--locked", "--release", "--bin", "skep-app", "--target-dir", "target"], cwd=source, check=True)
        shutil.move(source / "target/release/skep-app", RELEASED)
        shutil.rmtree(source)


def build_loco() -> None:
    subprocess.run(["cargo", "build", "--release", "--target-dir", PEERS], cwd=HERE / "loco", check=True)


def move_to_client_core(pid: int) -> None:
    """Moves a running server, with its threads and its child processes."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    for process in [str(pid), *children]:
        subprocess.run([ON_CLIENT_CORE[0], "--all-tasks", "--pid", *ON_CLIENT_CORE[1:], process], check=True, capture_output=True)


@dataclass
class Round:
    rate: float
    p99_ms: float
    requests: int
    bad_statuses: int
    socket_errors: int


def wrk(url: str, seconds: float, *options: str, connections: int = 32, script: tuple[str, ...] = ()) -> Round:
    """`script` is a Lua file of this folder, and its arguments."""
    lua = ["-s", str(HERE / script[0])] if script else []
    command = [*ON_CLIENT_CORE, "wrk", "-t1", f"-c{connections}", "-d1h", "--latency", "--timeout", "10s"]
    # wrk's own duration is in whole seconds, and it reports just the same when it is interrupted.
    with subprocess.Popen([*command, *options, *lua, url, "--", *script[1:]], text=True, stdout=subprocess.PIPE) as process:
        try:
            time.sleep(seconds)
        finally:
            process.send_signal(signal.SIGINT)
        output = process.communicate()[0]

    def numbers(pattern: str) -> list[float]:
        found = re.search(pattern, output)
        return [float(text) for text in found.groups()] if found else [0]

    value, unit = re.findall(r"99%\s+([\d.]+)(\w+)", output)[0]
    return Round(
        rate=numbers(r"Requests/sec:\s+([\d.]+)")[0],
        p99_ms=float(value) * {"us": 0.001, "ms": 1, "s": 1000}[unit],
        requests=int(numbers(r"(\d+) requests in")[0]),
        bad_statuses=int(numbers(r"Non-2xx or 3xx responses: (\d+)")[0]),
        socket_errors=int(sum(numbers(r"connect (\d+), read (\d+), write (\d+), timeout (\d+)"))),
    )
