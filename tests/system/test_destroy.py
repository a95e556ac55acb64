"""`cargo skep destroy`, in fresh projects that are never compiled."""

import sqlite3
import subprocess
from contextlib import closing

import pytest
from harness import DEBUG
from projects import new, snapshot, tool

# What is generated, and another spelling of its name.
RUNS = [
    ("scaffold BlogPost title body:text user:references", "blog-posts"),
    ("scaffold person active:bool", "Person"),
    ("model categories name", "category"),
    ("controller ReportsController index monthly", "reports"),
    ("migration TrimTitles", "trim_titles"),
    ("job SendDigest", "send_digest"),
    ("job tidy_up_the_very_old_rows", "TidyUpTheVeryOldRows"),
    ("mailer order shipped paid", "OrderMailer"),
    ("mailer welcome", "welcome_mailer"),
]


@pytest.fixture(autouse=True)
def no_builds(monkeypatch):
    """To the tool, the app does not compile."""
    monkeypatch.setenv("CARGO", "false")
    for name in ["CARGO_TARGET_DIR", "DATABASE_URL"]:
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def project(tmp_path):
    return new(tmp_path, "shop")


def run(project, command):
    done = tool(project, *command.split())
    assert done.returncode == 0, done.stderr
    return done.stdout


def refusal(project, command):
    before = snapshot(project)
    done = tool(project, *command.split())
    assert done.returncode == 1 and snapshot(project) == before, done.stdout
    return done.stderr


def replace(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def give_earlier_build(project):
    """The starter's binary stands for a build from before the generator ran."""
    (project / "target/debug").mkdir(parents=True)
    script = project / "target/debug/shop"
    script.write_text(f'#!/bin/sh\nexec "{DEBUG}" "$@"\n')
    script.chmod(0o755)


@pytest.mark.parametrize(("flags", "step"), [([], 1), ([], -1), (["--api"], 1)])
def test_destroying_in_either_order_gives_the_first_tree(tmp_path, flags, step):
    project = new(tmp_path, "shop", *flags)
    if flags:
        # The parts for jobs and mail stay once they are there.
        for command in ["generate mailer first", "destroy mailer first"]:
            run(project, command)
        assert "background::all()" in (project / "app/src/lib.rs").read_text()
    before, paths = snapshot(project), set(project.rglob("*"))
    for command, _ in RUNS:
        run(project, f"generate {command}")
    for command, name in RUNS[::step]:
        run(project, f"destroy {command.split()[0]} {name}")
    assert snapshot(project) == before and set(project.rglob("*")) == paths


def test_a_dry_run_lists_the_files_and_changes_none(project):
    run(project, "generate scaffold post title")
    before = snapshot(project)
    listed = run(project, "destroy scaffold post --dry-run")
    assert "remove models/src/post.rs" in listed and "change routers/src/lib.rs" in listed
    assert snapshot(project) == before


def test_crlf_and_a_bom_are_no_change_and_stay(project):
    def as_on_windows(files):
        is_text = lambda path: path.suffix in [".rs", ".html", ".sql", ".txt", ".json"] and "framework" not in path.parts
        return {path: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n") if is_text(path) else data for path, data in files.items()}

    before = snapshot(project)
    run(project, "generate scaffold post title")
    for path, data in as_on_windows(snapshot(project)).items():
        path.write_bytes(data)
    run(project, "destroy scaffold post")
    assert snapshot(project) == as_on_windows(before)


def test_the_users_own_code_in_a_shared_file_stays_even_if_it_is_broken(project):
    routes = project / "routers/src/lib.rs"
    run(project, "generate scaffold post title")
    routes.write_text(routes.read_text() + "fn unfinished( {\n")
    run(project, "destroy scaffold post")
    assert routes.read_text().endswith("}\nfn unfinished( {\n") and "Posts" not in routes.read_text()


def test_a_changed_file_stops_it_until_the_file_is_deleted(project):
    before = snapshot(project)
    run(project, "generate scaffold post title")
    (project / "views/posts/show.html").write_text("mine")
    assert "views/posts/show.html was changed" in refusal(project, "destroy scaffold post")
    (project / "views/posts/show.html").unlink()
    run(project, "destroy scaffold post")
    assert snapshot(project) == before


def test_a_changed_route_stops_it_until_the_route_is_removed(project):
    before, routes = snapshot(project), project / "routers/src/lib.rs"
    run(project, "generate scaffold post title")
    replace(routes, '"/posts"', '"/articles"')
    assert "routers/src/lib.rs no longer has" in refusal(project, "destroy scaffold post")
    replace(routes, '    r.resource("/articles", PostsController);\n', "")
    run(project, "destroy scaffold post")
    assert snapshot(project) == before


def test_a_model_that_another_refers_to_stays(project):
    run(project, "generate model post title")
    run(project, "generate model comment post:references")
    said = refusal(project, "destroy model post")
    assert "models/src/comment.rs" in said and "_create_comments.up.sql" in said


def test_without_a_record_nothing_is_changed(project):
    run(project, "generate scaffold post title")
    assert "no record of the model user" in refusal(project, "destroy model user")
    assert "destroy scaffold post" in refusal(project, "destroy model post")


def test_a_new_project_has_the_records(project, tmp_path):
    run(project, "generate job digest")
    run(project, "new ../copy")
    run(tmp_path / "copy", "destroy job digest")
    assert not (tmp_path / "copy/controllers/src/background/digest.rs").exists()


def test_a_database_that_cannot_be_asked_needs_the_users_word(project):
    run(project, "generate model post title")
    (project / "data").mkdir()
    (project / "data/app.db").touch()
    assert "--not-applied" in refusal(project, "destroy model post")
    run(project, "destroy model post --not-applied")
    assert not (project / "models/src/post.rs").exists()


def test_asking_the_app_creates_no_database(project):
    give_earlier_build(project)
    replace(project / "conf/app.conf", "sqlite://data/app.db", "${UNSET||sqlite://data/app.db}")
    before = snapshot(project)
    run(project, "generate model post title")
    run(project, "destroy model post")
    assert snapshot(project) == before


@pytest.mark.parametrize(("success", "advice"), [(True, "migrate down 1`"), (False, "migrate resolve")])
def test_an_earlier_build_tells_of_a_migration_that_it_does_not_know(project, success, advice):
    give_earlier_build(project)
    subprocess.run([DEBUG, "migrate"], cwd=project, check=True)
    run(project, "generate migration trim")
    up = next(project.glob("models/migrations/sqlite/*_trim.up.sql"))
    up.write_text("SELECT 1;")
    with closing(sqlite3.connect(project / "data/app.db")) as db, db:
        columns = "version, description, success, checksum, execution_time"
        db.execute(f"INSERT INTO _sqlx_migrations ({columns}) VALUES (?, 'trim', ?, x'00', 0)", [up.name.split("_")[0], success])
    said = tool(project, "destroy", "migration", "trim").stderr
    assert advice in said and f"{up.name} was changed" in said and up.exists(), said


def test_an_applied_migration_stops_it_until_the_printed_command_has_run(project, database_url, monkeypatch):
    monkeypatch.setenv("APP_DATABASE_URL", database_url)
    give_earlier_build(project)
    subprocess.run([DEBUG, "migrate"], cwd=project, check=True)
    # The record is made to name the last migration but one, which the binary has just applied.
    known = sorted(path.name.split("_")[0] for path in project.glob("models/migrations/sqlite/*.up.sql"))[-2]
    run(project, "generate migration trim")
    own = next(project.glob("models/migrations/sqlite/*_trim.up.sql")).name.split("_")[0]
    assert "remove" in run(project, "destroy migration trim --dry-run")
    replace(project / ".skep/generated/migration-trim.json", own, known)
    for flag in ["", "--not-applied"]:
        done = tool(project, "destroy", "migration", "trim", *flag.split())
        assert done.returncode == 1 and "`cargo run -- migrate down 2`" in done.stderr, done.stderr
    subprocess.run(done.stderr.split("`")[-2].split(), cwd=project, check=True)
    run(project, "destroy migration trim")
    assert not (project / ".skep").exists()


def test_a_nested_scaffold_goes_before_its_parent_and_leaves_it_as_it_was(project):
    before = snapshot(project)
    run(project, "generate scaffold post title state:enum:a,b readers:many:user")
    run(project, "generate scaffold comment body:text --parent post")
    run(project, "generate scaffold vote up:bool --parent post")
    assert "comment" in refusal(project, "destroy scaffold post")
    for name in ["comment", "vote", "post"]:
        run(project, f"destroy scaffold {name}")
    assert snapshot(project) == before
