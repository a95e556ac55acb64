"""The two sides of a comparison, and how they take turns."""

import random
import re
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from load import ON_SERVER_CORE, Round, wrk

from harness import RELEASE, App, Answer, Visitor, wait_until

USERS = 10_000
MOST_MEMORY_MB = 35
# Short, so that both sides of a round meet the same state of the machine.
ROUND_SECONDS = 0.27
HEADING = "| Case | Skep, requests/s | Other | Ratio | Target | p99 in ms, Skep / other |\n|---|--:|--:|--:|--:|--:|"


@dataclass
class Ask:
    """A GET, or with a form a POST."""

    path: str
    cookie: str = ""
    form: str = ""

    def headers(self) -> dict[str, str]:
        form = {"Content-Type": "application/x-www-form-urlencoded", "Content-Length": str(len(self.form))} if self.form else {}
        return {"Host": "127.0.0.1", **({"Cookie": self.cookie} if self.cookie else {}), **form}

    def send(self, app: App) -> Answer:
        return Visitor(app.port).request("POST" if self.form else "GET", self.path, self.form or None, **self.headers())

    def __str__(self) -> str:
        lines = [f"{'POST' if self.form else 'GET'} {self.path} HTTP/1.1", *(f"{name}: {value}" for name, value in self.headers().items())]
        return "\r\n".join([*lines, "", self.form])


def random_users(users: int = USERS) -> list[Ask]:
    """The first is always the same, for comparing bodies."""
    return [Ask(f"/users/{id}") for id in [77, *random.Random(1).sample(range(1, users + 1), min(users, 20_000))]]


@dataclass
class Side:
    app: App
    # wrk goes through them in a circle.
    asks: Sequence[Ask]
    connections: int = 32
    file: Path = field(init=False)

    def __post_init__(self) -> None:
        with tempfile.NamedTemporaryFile(dir=self.app.root, delete=False) as file:
            file.write("".join(f"{ask}\0" for ask in self.asks).encode())
        self.file = Path(file.name)

    def body(self) -> str:
        """For a form, the place that it leads to."""
        answer = self.asks[0].send(self.app)
        assert answer.status == (303 if self.asks[0].form else 200), f"{self.app.binary.name} gave {answer.status} for {self.asks[0].path}"
        return answer.headers["location"] or re.sub(r'(\?v=|name="_xsrf" value=")[^"]+', r"\1", answer.text)

    def measure(self, seconds: float = ROUND_SECONDS) -> Round:
        done = wrk(f"http://127.0.0.1:{self.app.port}", seconds, connections=self.connections, script=("asks.lua", str(self.file)))
        assert not done.bad_statuses and not done.socket_errors, f"{self.app.binary.name} failed on {self.asks[0].path}: {done}"
        return done


@dataclass
class Case:
    name: str
    target: float | None
    skep: Side
    other: Side
    expected: str
    same_body: bool = True


class Bench(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="skep-bench-")))
        self.skeps: list[App] = []

    def prepare(self, url: str, binary: Path = RELEASE, **settings: object) -> App:
        settings = {"access_logs": False, "enable_gzip": False, "log_console": False, **settings}
        app = App(Path(tempfile.mkdtemp(dir=self.folder)), binary, **settings)
        app.environment |= {"DATABASE_URL": url, "PORT": str(app.port)}
        return self.enter_context(app)

    def serve(self, app: App) -> App:
        app.launch(*ON_SERVER_CORE)
        wait_until(f"{app.binary.name} answers", lambda: app.visitor().get("/ping"), pause=0.001)
        self.skeps += [app] if app.binary == RELEASE else []
        return app

    def seeded(self, url: str, users: int = USERS, binary: Path = RELEASE) -> str:
        self.prepare(url, binary).command("seed", "--users", str(users))
        return url


def compare(case: Case, rounds: int) -> bool:
    bodies = case.skep.body(), case.other.body()
    assert all(case.expected in body for body in bodies), f"{case.name}: a body lacks {case.expected!r}"
    assert not case.same_body or bodies[0] == bodies[1], f"{case.name}: the two bodies differ"
    ours: list[Round] = []
    theirs: list[Round] = []
    # The first round warms up, and who goes first changes every round.
    for number in range(rounds + 1):
        for side, results in [(case.skep, ours), (case.other, theirs)][:: 1 if number % 2 else -1]:
            results.append(side.measure())
    ours, theirs = ours[1:], theirs[1:]
    ratio = median(one.rate / other.rate for one, other in zip(ours, theirs))
    rates = " | ".join(f"{median(one.rate for one in side):,.0f}" for side in (ours, theirs))
    tails = " / ".join(f"{median(one.p99_ms for one in side):.1f}" for side in (ours, theirs))
    met = case.target is None or ratio >= case.target
    print(f"| {case.name} | {rates} | {ratio:.2f} | {case.target or 'none'}{'' if met else ', missed'} | {tails} |", flush=True)
    return met
