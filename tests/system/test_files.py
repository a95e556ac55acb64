"""Attachments in a real process: a bucket, crashes, memory, and the database's commands."""

import random
import signal
import sqlite3
import subprocess
import uuid
from contextlib import closing

import pytest
from harness import ROOT, Visitor, memory_mb, wait_until
from s3_server import KEY, S3, SECRET

CONTENT = random.Random(1).randbytes(300_000)
FORM = "multipart/form-data; boundary=edge-of-the-file"


@pytest.fixture(scope="module")
def binary():
    command = ["cargo", "build", "--quiet", "--workspace", "--example", "files_drill", "--features", "skep-files/s3"]
    subprocess.run(command, cwd=ROOT, check=True)
    return ROOT / "target/debug/examples/files_drill"


@pytest.fixture(scope="module")
def s3():
    server = S3()
    yield server
    server.stop()


@pytest.fixture
def prefix(s3):
    yield f"site/{uuid.uuid4()}"
    s3.failures = 0
    s3.awake.set()


@pytest.fixture
def make(make_app, binary):
    return lambda **settings: make_app(binary=binary, session_provider="memory", enable_xsrf=False, **settings)


def form(content):
    return b'--edge-of-the-file\r\nContent-Disposition: form-data; name="scan"; filename="a"\r\n\r\n%b\r\n--edge-of-the-file--\r\n' % content


def upload(app, content=CONTENT):
    return app.visitor().request("POST", "/papers", form(content), content_type=FORM)


def query(app, statement, file="data/app.db"):
    with closing(sqlite3.connect(app.root / file)) as db, db:
        return db.execute(statement).fetchall()


@pytest.mark.parametrize("content", [CONTENT, b""], ids=["bytes", "empty"])
def test_a_file_goes_into_the_bucket_and_comes_back(make, s3, prefix, content):
    app = make(files_url=s3.url(prefix)).start()
    assert upload(app, content).status == 200
    [key] = s3.keys(prefix)
    assert s3.client.get_object(Bucket="shop", Key=key)["Body"].read() == content
    assert app.visitor().get("/papers/1").body == content


def test_a_bucket_serves_ranges_head_and_validators(make, s3, prefix):
    app = make(files_url=s3.url(prefix)).start()
    upload(app)
    part = app.visitor().request("GET", "/papers/1", range="bytes=200000-200009")
    assert (part.status, part.body) == (206, CONTENT[200_000:200_010])
    assert app.visitor().request("HEAD", "/papers/1").headers["content-length"] == "300000"
    assert app.visitor().request("GET", "/papers/1", if_none_match=part.headers["etag"]).status == 304


def test_discarding_removes_the_object(make, s3, prefix):
    app = make(files_url=s3.url(prefix)).start()
    upload(app)
    assert app.visitor().request("DELETE", "/papers/1").status == 200
    assert s3.keys(prefix) == []


def test_credentials_can_come_from_the_environment(make, s3, prefix):
    app = make(files_url=s3.url(prefix, login=""))
    assert "AWS_ACCESS_KEY_ID" in app.command("task", "list", check=False).stderr + app.command("check", check=False).stdout
    app.environment |= {"AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": SECRET, "AWS_SESSION_TOKEN": "a+b/c="}
    assert upload(app.start()).status == 200
    assert Visitor(app.admin_port).get("/healthcheck").status == 200


def test_a_wrong_secret_is_reported_and_never_shown(make, s3, prefix):
    app = make(files_url=s3.url(prefix, login=f"{KEY}:hush-not@")).start()
    assert upload(app).status == 500
    assert query(app, "SELECT * FROM skep_files") == []
    health = Visitor(app.admin_port).get("/healthcheck")
    assert health.status == 503
    wait_until("it is logged", lambda: "SignatureDoesNotMatch" in app.console())
    shown = app.console() + health.text + app.command("config").stdout + str(app.admin("/listconf"))
    assert "hush" not in shown and "X-Amz" not in shown


def test_a_busy_bucket_is_asked_again(make, s3, prefix):
    app = make(files_url=s3.url(prefix)).start()
    s3.failures = 2
    assert upload(app).status == 200
    assert app.visitor().get("/papers/1").body == CONTENT


def test_a_silent_bucket_gives_503(make, s3, prefix):
    app = make(files_url=s3.url(prefix) + "&timeout=1").start()
    s3.awake.clear()
    assert upload(app).status == 503


def test_the_sweep_removes_what_the_bucket_would_not(make, s3, prefix):
    app = make(files_url=s3.url(prefix)).start()
    upload(app)
    s3.failures = 3
    assert app.visitor().request("DELETE", "/papers/1").status == 200
    assert len(s3.keys(prefix)) == 1
    app.command("task", "run", "files_sweep")
    assert s3.keys(prefix) == []


def test_the_sweep_finds_what_a_crash_left(make, s3, prefix):
    app = make(files_url=s3.url(prefix)).start()
    s3.awake.clear()
    with closing(app.visitor().connect()) as connection:
        connection.request("POST", "/papers", form(b"short"), {"Content-Type": FORM})
        wait_until("the bucket is asked", lambda: s3.waiting)
        app.stop(signal.SIGKILL)
    s3.awake.set()
    wait_until("the object has arrived", lambda: s3.keys(prefix))
    query(app, "UPDATE skep_files SET created_at = '2020-01-01 00:00:00'")
    app.command("task", "run", "files_sweep")
    assert (s3.keys(prefix), query(app, "SELECT * FROM skep_files")) == ([], [])


@pytest.mark.parametrize("store", ["folder", "bucket"])
def test_a_large_file_passes_in_flat_memory(make, s3, prefix, store):
    app = make(files_url=s3.url(prefix) if store == "bucket" else "scans", max_upload_size="1GB", workers=1).start()
    upload(app)
    app.visitor().get("/papers/1")
    before, large = memory_mb(app.pid, "VmHWM"), CONTENT * 200
    assert upload(app, large).status == 200
    assert app.visitor().get("/papers/2").body == large
    assert memory_mb(app.pid, "VmHWM") - before < 15


def test_check_warns_of_files_that_others_can_read(make):
    assert "served to anyone" in make(files_url="static/files").command("check", check=False).stdout


def test_migrations_can_refer_to_the_table_of_the_part(make):
    app = make().start()
    upload(app)
    app.stop()
    app.command("migrate", "make", "--check")
    app.command("migrate", "--part", "files", "make", "--check")
    app.command("migrate", "reset", "--force")
    assert query(app, "SELECT size FROM skep_files") == [(300_000,)]


def test_a_backup_and_a_copy_keep_the_references(make):
    app = make().start()
    upload(app)
    app.command("db", "backup", "backup.db")
    app.command("db", "copy", "--to", "sqlite:copy.db")
    for file in ("backup.db", "copy.db"):
        assert query(app, "SELECT size FROM papers JOIN skep_files f ON f.id = scan_id", file) == [(300_000,)]
