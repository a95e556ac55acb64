"""`cargo skep upgrade`, on projects that a release made and on today's."""

import shutil
import subprocess
import tomllib

import pytest
from harness import ROOT
from projects import RELEASES, build_release, keep_framework_times, new, shell, snapshot, tool, unpack

every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name.split(".")[0])
LIB = "framework/skep/src/lib.rs"


def commit(folder):
    shell(folder, "git init -q; git add -A; git -c user.name=Ann -c user.email=ann@example.com commit -qm Work")
    return subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=folder, text=True).strip()


def append(path, text="// Changed.\n"):
    path.write_text(path.read_text() + text)


def lock(project):
    return tomllib.loads((project / "skep.lock").read_text())


def made_by(release, command, tmp_path):
    released_tool = build_release(release) / "bin/skep-cli"
    checkout = unpack(release, tmp_path / "checkout")
    shell(checkout, f"'{released_tool}' {command}")
    project = checkout if command.startswith("rename") else tmp_path / "shop"
    commit(project)
    return project


def upgrade(project, source, *flags):
    done = tool(project, "upgrade", source, *flags)
    assert done.returncode == 0, done.stderr
    return done.stdout


def refusal(project, source, *flags):
    """The error of an upgrade that fails and changes nothing."""
    before = snapshot(project), sorted(project.iterdir())
    done = tool(project, "upgrade", source, *flags)
    assert done.returncode == 1, done.stdout
    assert (snapshot(project), sorted(project.iterdir())) == before
    return done.stderr


@pytest.fixture
def project(tmp_path):
    folder = new(tmp_path, "shop")
    commit(folder)
    return folder


@pytest.fixture
def newer(tmp_path):
    """A checkout of Skep with one fix more than this one."""
    folder = tmp_path / "newer"
    shutil.copytree(ROOT / "framework", folder / "framework", ignore=shutil.ignore_patterns("target"))
    append(folder / LIB, "// A fix.\n")
    return folder


@every_release
@pytest.mark.parametrize("command", ["new ../shop", "rename shop"])
def test_a_released_project_passes_its_tests_after_an_upgrade(release, command, tmp_path):
    project = made_by(release, command, tmp_path)
    upgrade(ROOT, ".", "--project", project)
    assert (project / LIB).read_bytes() == (ROOT / LIB).read_bytes()
    keep_framework_times(project)
    shell(project, "cargo test --locked --lib -p shop -p controllers -p models -p routers -p tests")


@every_release
def test_an_edit_in_a_released_project_is_found(release, tmp_path):
    project = made_by(release, "new ../shop", tmp_path)
    append(project / LIB)
    commit(project)
    assert refusal(project, ROOT).splitlines()[1:-1] == [f"  edited {LIB}"]


def test_the_steps_since_the_first_release_are_printed(tmp_path):
    project = unpack(ROOT / "tests/system/releases/19a1935.tar.xz", tmp_path / "old")
    assert "database_statement_timeout" in upgrade(project, ROOT)


def test_steps_that_were_taken_before_are_not_printed(project, newer):
    assert "Steps for" not in upgrade(project, newer)


def test_edited_added_and_deleted_files_are_listed(project, newer):
    append(project / LIB)
    (project / "framework/notes.txt").write_text("Mine")
    (project / "framework/UPGRADING.md").unlink()
    commit(project)
    listed = refusal(project, newer).splitlines()[1:-1]
    assert listed == ["  deleted framework/UPGRADING.md", "  added framework/notes.txt", f"  edited {LIB}"]


def test_uncommitted_work_is_listed(project, newer):
    upgrade(project, newer)
    append(newer / LIB)
    assert f"  uncommitted {LIB}" in refusal(project, newer)


def test_work_outside_the_framework_is_kept(project, newer):
    append(project / "app/src/lib.rs")
    upgrade(project, newer)
    assert (project / "app/src/lib.rs").read_text().endswith("// Changed.\n")


def test_what_no_lock_lists_is_kept_with_the_old_files(project, newer):
    (project / "framework/skep/.git").mkdir()
    (project / "framework/skep/.git/mine").write_text("Mine")
    upgrade(project, newer)
    assert [path.read_text() for path in project.glob("target/skep-upgrade-*/framework/skep/.git/mine")] == ["Mine"]


def test_a_rename_does_not_hide_an_edit(project, newer):
    append(project / LIB)
    assert tool(project, "rename", "store").returncode == 0
    commit(project)
    assert f"  edited {LIB}" in refusal(project, newer)


def test_a_rename_records_the_commit_of_a_clone(project):
    (project / "skep.lock").unlink()
    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=project, text=True).strip()
    assert tool(project, "rename", "store").returncode == 0
    assert lock(project)["commit"] == head


def test_other_line_endings_are_not_an_edit(tmp_path, newer):
    project = new(tmp_path, "shop")
    (project / LIB).write_bytes((project / LIB).read_bytes().replace(b"\n", b"\r\n"))
    assert "Upgraded" in upgrade(project, newer)


def test_a_file_that_skep_dropped_is_removed(project, newer):
    (newer / "framework/UPGRADING.md").unlink()
    upgrade(project, newer)
    assert not (project / "framework/UPGRADING.md").exists()


def test_the_same_framework_changes_nothing(project):
    before = snapshot(project)
    assert "already" in upgrade(project, ROOT) and snapshot(project) == before


def test_a_git_url_is_taken_at_the_given_revision(project, newer):
    wanted = commit(newer)
    append(newer / LIB)
    commit(newer)
    upgrade(project, newer.as_uri(), "--rev", wanted)
    assert (project / LIB).read_text().endswith("// A fix.\n") and lock(project)["commit"] == wanted


def test_a_failure_of_cargo_puts_everything_back(project, newer):
    append(newer / "framework/skep/Cargo.toml", "\n[broken")
    assert "cargo cannot update Cargo.lock" in refusal(project, newer)


def test_an_older_source_is_refused(project, tmp_path):
    older = unpack(ROOT / "tests/system/releases/19a1935.tar.xz", tmp_path / "old")
    assert "older than the project's" in refusal(project, older)


@pytest.mark.parametrize("source, cause", [("nowhere", "neither a folder nor a git URL"), ("app", "is not Skep"), (".", "--project")])
def test_a_wrong_source_is_refused(project, source, cause):
    assert cause in refusal(project, source)
