"""What a project's builds can keep."""

import re
import shutil
import subprocess

from harness import ROOT
from projects import new, snapshot, tool


def crates(project, kinds):
    """Each crate with its features. A crate whose features differ is built again."""
    tree = ["cargo", "tree", "--edges", kinds, "--prefix", "none", "--format", "{p} {f}"]
    return {line.removesuffix(" (*)") for line in subprocess.check_output(tree, cwd=project, text=True).splitlines() if line}


def test_the_first_cargo_test_builds_no_dependency(tmp_path):
    project = new(tmp_path, "shop")
    assert crates(project, "normal,build,dev") == crates(project, "normal,build")


def test_a_first_attachment_builds_no_dependency_again(tmp_path):
    project = new(tmp_path, "shop")
    before = crates(project, "normal,build")
    assert tool(project, "generate", "scaffold", "paper", "scan:file").returncode == 0
    assert before < crates(project, "normal,build")


def outline(project, folder):
    """What the Dockerfile builds the dependencies from."""
    command = re.search(r"^RUN (.*?)\n\n", (ROOT / "Dockerfile").read_text(), re.S | re.M)[1]
    subprocess.run(["sh", "-c", command], cwd=shutil.copytree(project, folder, ignore=shutil.ignore_patterns(".git")), check=True)
    subprocess.run(["cargo", "metadata", "--locked", "--no-deps", "--format-version=1"], cwd=folder, check=True, capture_output=True)
    return {path.relative_to(folder): content for path, content in snapshot(folder).items()}


def test_a_scaffold_leaves_dockers_built_dependencies_valid(tmp_path):
    project = new(tmp_path, "shop")
    before = outline(project, tmp_path / "before")
    assert tool(project, "generate", "scaffold", "post", "title").returncode == 0
    assert outline(project, tmp_path / "after") == before


def test_the_stand_ins_of_dockers_outline_compile(tmp_path):
    files = outline(new(tmp_path, "shop"), tmp_path / "outline")
    (stand_in,) = {content for path, content in files.items() if path.suffix == ".rs" and path.parts[0] != "framework"}
    subprocess.run(["rustc", "--emit=metadata", "-"], input=stand_in, cwd=tmp_path, check=True)
