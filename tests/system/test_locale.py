"""`cargo skep locale`, checked with gettext's own tools."""

import shutil
import subprocess

import pytest
from harness import ROOT
from projects import snapshot, tool


@pytest.fixture
def project(tmp_path):
    for folder in ["app", "conf", "controllers", "models", "routers", "views"]:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "framework").symlink_to(ROOT / "framework")
    return tmp_path


def collect(project, name):
    done = tool(project, "locale", name)
    assert done.returncode == 0, done.stderr
    path = project / f"conf/locales/{name}.po"
    checked = subprocess.run(["msgfmt", "--check", "--output-file=-", path], capture_output=True)
    assert (checked.returncode, checked.stderr) == (0, b"")
    return path, done.stdout


def test_the_chinese_catalogue_is_complete_and_current(project):
    path, printed = collect(project, "zh-CN")
    assert len(printed.splitlines()) == 1, printed
    assert path.read_text() == (ROOT / "conf/locales/zh-CN.po").read_text()
    assert "#~" not in path.read_text()


@pytest.mark.parametrize("name, forms", [("ja", 1), ("de", 2), ("pt-BR", 2), ("pl", 3), ("ru", 3), ("sl", 4), ("ar", 6)])
def test_a_new_catalogue_has_the_plural_forms_of_its_language(project, name, forms):
    empty = "".join(f'msgstr[{form}] ""\n' for form in range(forms))
    assert f'msgid_plural "{{count}} users"\n{empty}\n' in collect(project, name)[0].read_text()


def test_the_frameworks_texts_are_added_only_where_it_has_no_translation(project):
    assert 'missing "Enter a whole number."' in collect(project, "de")[1]
    assert "Enter a whole number." not in collect(project, "zh-CN")[0].read_text()


def test_a_second_run_changes_nothing(project):
    first = collect(project, "de")[0].read_bytes()
    assert collect(project, "de")[0].read_bytes() == first


def test_a_translation_outlives_its_text_with_its_comment_and_mark(project):
    view = project / "views/note.html"
    view.write_text('{{ "Pin" | t(context="verb") }}')
    path, _ = collect(project, "de")
    start, words = "#: views/note.html\n", 'msgctxt "verb"\nmsgid "Pin"\nmsgstr '
    translated = path.read_text().replace(f'{start}{words}""', f'# Ask Ann.\n{start}#, fuzzy\n{words}"Anheften"')
    path.write_text(translated)
    view.rename(project / "note.html")
    collect(project, "de")
    assert '#~ msgstr "Anheften"' in path.read_text()
    (project / "note.html").rename(view)
    assert 'fuzzy   "Pin"' in collect(project, "de")[1]
    assert path.read_text() == translated


@pytest.mark.parametrize("entry", ['msgid "Enter a URL."', '#, keep\nmsgid "Made at run time"'])
def test_an_entry_that_overrides_the_framework_or_is_marked_keep_stays_in_use(project, entry):
    path = project / "conf/locales/zh-CN.po"
    path.write_text(before := f'{path.read_text()}\n{entry}\nmsgstr "网址"\n')
    assert collect(project, "zh-CN")[0].read_text() == before


@pytest.mark.parametrize("name", ["", "../de", "zh_CN", "German", "de-", "zh-cn", "中文"])
def test_a_bad_name_is_refused(project, name):
    before = snapshot(project / "conf")
    assert "is not a language tag" in tool(project, "locale", name).stderr
    assert snapshot(project / "conf") == before


def test_a_broken_file_is_named_with_its_line_and_left_alone(project):
    path = project / "conf/locales/de.po"
    path.write_text(broken := 'msgid "Save"\nmsgstr "Speichern\n')
    done = tool(project, "locale", "de")
    assert done.returncode == 1 and "conf/locales/de.po, line 2" in done.stderr
    assert path.read_text() == broken
