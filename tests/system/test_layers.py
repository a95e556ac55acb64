"""The imports of the `skep` crate go one way. docs/architecture.md draws the layers."""
import graphlib
import re
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2] / "framework/skep/src"
LAYERS = ["base", "systems", "actions", "assembly"]


def paths(tree):
    """`a::{b, c::{d, e}}` as `a::b`, `a::c::d` and `a::c::e`."""
    stack, found = [""], []
    for text, mark in re.findall(r"([^{},]*)([{},]|$)", tree):
        text = text.split(" as ")[0].strip()
        if mark == "{":
            stack.append(stack[-1] + text)
            continue
        if text:
            found.append(stack[-1] + text)
        if mark == "}":
            stack.pop()
    return found


def code(file):
    return re.sub(r"(?m)^\s*//.*$", "", file.read_text())


def imports(source):
    """Each module, as `(layer, name)`, with the modules that it uses."""
    files = {file: file.relative_to(source).with_suffix("").parts for file in source.glob("*/**/*.rs")}
    files = {file: place for file, place in files.items() if place[1] != "mod"}
    exported = [path.split("::") for tree in re.findall(r"(?m)^pub use ([^;]+);", code(source / "lib.rs")) for path in paths(tree)]
    by_name = {path[-1]: tuple(path[:2]) for path in exported if path[0] in LAYERS}
    # A module may add methods to a base type, and calling one is a use of that module.
    by_method = {
        method: place[:2]
        for file, place in files.items()
        if place[0] != "base"
        for block in re.findall(r"(?ms)^impl (?:Site|Request|request::State|State) \{.*?^\}", code(file))
        if "struct State" not in code(file) or not block.startswith("impl State")
        for method in re.findall(r"fn (\w+)", block)
    }
    used = {place[:2]: set() for place in files.values()}
    for file, place in files.items():
        text, inside = code(file), [part for part in place if part != "mod"]
        named = [path for tree in re.findall(r"(?m)^\s*(?:pub\S* )?use ([^;]+);", text) for path in paths(tree)]
        for path in named + re.findall(r"\b(?:crate|super)(?:::\w+)+", text):
            parts = path.split("::")
            if parts[0] == "super":
                steps = parts.count("super")
                parts = ["crate", *inside[:-steps], *parts[steps:]]
            if parts[0] == "crate" and len(parts) > 1:
                used[place[:2]].add(by_name.get(parts[1], tuple(parts[1:3])))
        calls = re.findall(r"\b(?:site|req|request|state|self)(?:\(\))?\s*\.(\w+)\(", text)
        used[place[:2]].update(by_method[call] for call in calls if call in by_method and f"fn {call}(" not in text)
    return {module: others & used.keys() - {module} for module, others in used.items()}


def faults(source):
    graph, found = imports(source), []
    for module, others in sorted(graph.items()):
        for other in sorted(others):
            if LAYERS.index(other[0]) > LAYERS.index(module[0]) or module[0] == other[0] == "systems":
                found.append(f"{'/'.join(module)} must not use {'/'.join(other)}")
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as cycle:
        found.append("a cycle: " + ", ".join(sorted({"/".join(module) for module in cycle.args[1]})))
    return found


def test_every_module_is_in_a_layer():
    assert {file.relative_to(SOURCE).parts[0] for file in SOURCE.glob("**/*.rs")} == {*LAYERS, "lib.rs"}


def test_imports_go_one_way():
    assert faults(SOURCE) == []


@pytest.mark.parametrize(
    ("file", "line", "fault"),
    [
        ("base/error.rs", "use crate::{Request, View};", "base/error must not use actions/view"),
        ("base/job.rs", "fn f(site: &Site) { site.routes(); }", "base/job must not use systems/routing"),
        ("systems/flash.rs", "use super::xsrf::Xsrf;", "systems/flash must not use systems/xsrf"),
        ("systems/stats/mod.rs", "type T = crate::systems::tasks::Tasks;", "systems/stats must not use systems/tasks"),
        ("assembly/server/tls.rs", "use crate::assembly::{pipeline::Worker};", "a cycle: assembly/pipeline, assembly/server"),
    ],
)
def test_a_wrong_import_is_found(tmp_path, file, line, fault):
    for original in SOURCE.glob("**/*.rs"):
        copy = tmp_path / original.relative_to(SOURCE)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(original.read_text() + (line if original == SOURCE / file else ""))
    assert fault in faults(tmp_path)
