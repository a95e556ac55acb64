"""`migrate make` in the real binary. test_tool.py changes a model in a fresh project."""

from harness import free_port


def test_the_starter_needs_no_migration_and_no_database_to_say_so(make_app):
    app = make_app(database_url=f"postgres://ann@127.0.0.1:{free_port()}/shop")
    checked = app.command("migrate", "make", "--check")
    assert "nothing to write" in checked.stdout and not checked.stderr


def test_checking_creates_no_sqlite_file(make_app):
    app = make_app()
    app.command("migrate", "make", "--check")
    assert not list(app.root.rglob("*.db"))


def test_make_needs_either_a_name_or_check(make_app):
    app = make_app()
    for arguments in [[], ["add_slug", "--check"], ["--check", "--allow-drop"]]:
        assert app.command("migrate", "make", *arguments, check=False).returncode == 2
