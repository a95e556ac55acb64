"""Fresh projects and released versions, built beside this checkout."""

import os
import shutil
import subprocess
from pathlib import Path

from harness import ROOT

# Shared by the fresh projects, one at a time, so that their dependencies are built once.
TARGET = ROOT / "target/fresh"
# These tests ask what a release binary holds, and not how fast it is.
QUICK_RELEASE = {"CARGO_PROFILE_RELEASE_OPT_LEVEL": "0", "CARGO_PROFILE_RELEASE_LTO": "off", "CARGO_PROFILE_RELEASE_CODEGEN_UNITS": "16"}
CHECKS = "cargo fmt --all --check; cargo clippy --locked --workspace --all-targets -- -D warnings"
# `git archive COMMIT | xz -9e` of each release. They are kept as files because a clone may have no history.
RELEASES = sorted((ROOT / "tests/system/releases").glob("*.tar.xz"))


def environment(**more: object) -> dict[str, str]:
    return {**os.environ, **QUICK_RELEASE, **{name: str(value) for name, value in {"CARGO_TARGET_DIR": TARGET, **more}.items()}}


def shell(folder: Path, script: str) -> None:
    subprocess.run(["bash", "-ec", script], cwd=folder, env=environment(), check=True)


def tool(folder: Path, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([ROOT / "target/debug/skep-cli", *arguments], cwd=folder, capture_output=True, text=True)


def new(tmp_path: Path, name: str, *flags: str) -> Path:
    made = tool(ROOT, "new", tmp_path / name, *flags)
    assert made.returncode == 0, made.stderr
    keep_framework_times(tmp_path / name)
    return tmp_path / name


def keep_framework_times(project: Path) -> None:
    """With their old times, cargo does not build the framework's crates again for each project."""
    for path in project.glob("framework/**/*"):
        shutil.copystat(ROOT / path.relative_to(project), path)


def snapshot(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def unpack(release: Path, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["tar", "--extract", "--touch", "--file", release, "--directory", folder], check=True)
    return folder


def build_release(release: Path) -> Path:
    """Returns the folder of a release's source, with its binaries in `bin/`."""
    folder = ROOT / "target/releases" / release.name.split(".")[0]
    if not (folder / "bin/skep-cli").exists():
        unpack(release, folder)
        # A version of its own keeps cargo from taking these crates for today's.
        script = """sed -i 's/^version = "0.1.0"/version = "0.0.1"/' Cargo.toml; cargo build --bins; mkdir -p bin"""
        shell(folder, f'{script}; cp "{TARGET}"/debug/skep-{{app,cli}} bin')
        unpack(release, folder)
    return folder


def apply_diff(project: Path, diff: str) -> None:
    header, *lines = diff.splitlines()
    path = project / header.removeprefix("--- ")
    old, new = ("".join(line[1:] + "\n" for line in lines if line[:1] != left_out) for left_out in "+-")
    text = path.read_text() if path.exists() else ""
    assert not old or text.count(old) == 1, f"{path} does not have:\n{old}"
    path.write_text(text.replace(old, new) if old else text + new)
