"""The small site `job_drill`, whose workers the tests and the benchmark start and kill."""

import json
import subprocess
from pathlib import Path

from harness import ROOT, App, wait_until


def build() -> Path:
    subprocess.run(["cargo", "build", "--quiet", "--workspace", "--example", "job_drill"], cwd=ROOT, check=True)
    return ROOT / "target/debug/examples/job_drill"


def start_worker(app: App) -> "subprocess.Popen[bytes]":
    """Runs `jobs work` in the app's folder."""
    with open(app.root / "console.txt", "ab") as console:
        return subprocess.Popen([app.binary, "jobs", "work"], cwd=app.root, env=app.environment, stdout=console, stderr=console)


def events(app: App, name: str) -> list[tuple[int, int]]:
    """The job's number and the process, for each `start`, `end` or `overlap`."""
    path = app.root / "drill.txt"
    lines = [line.split() for line in path.read_text().split("\n")[:-1]] if path.exists() else []
    return [(int(number), int(pid)) for event, number, pid in lines if event == name]


def jobs(app: App, state: str) -> list[dict[str, object]]:
    return json.loads(app.command("jobs", "list", "--json", "--state", state).stdout)["jobs"]


def wait_for_jobs(app: App, state: str) -> list[dict[str, object]]:
    return wait_until(f"a job is {state}", lambda: jobs(app, state))
