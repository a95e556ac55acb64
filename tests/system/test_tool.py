"""`cargo skep` in fresh projects."""

import json
import re
import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing

import pytest
from harness import ROOT, App, Visitor, free_port, is_running, wait_until
from playwright.sync_api import expect
from projects import CHECKS, apply_diff, environment, new, shell, snapshot, tool

GENERATORS = """
cargo skep generate scaffold post title:string body:text published:bool user:references
cargo skep generate model category name 'parent:references:category?'
cargo skep generate scaffold BlogPost type:string:unique order:int:unique category:references 'editor:references:user?' \\
    price:decimal 'due:date?' day:date:unique 'opens:time?' at:datetime ratio:float 'note:text?' big:bigint \\
    'level:enum:level_1,HighUp?' state:enum:open,closed watchers:many:user related:many:blog_post cover:file 'back_cover:file?'
cargo skep generate scaffold person active:bool
cargo skep generate scaffold comment body:text user:references --parent post
cargo skep generate scaffold scan page:file 'person:references?' categories:many --parent post
cargo skep generate scaffold client name
cargo skep generate scaffold site client:references user:references 'logo:file?'
cargo skep generate scaffold mistake name --parent post
cargo skep destroy scaffold mistake
cargo skep generate controller reports index monthly
cargo skep generate job SendDigest
cargo skep generate mailer order shipped paid
cargo skep generate mailer welcome
cargo skep generate migration trim_titles
for file in models/migrations/*/*_trim_titles.up.sql; do echo 'UPDATE posts SET title = TRIM(title);' > "$file"; done
for file in models/migrations/*/*_trim_titles.down.sql; do echo '-- The spaces are not put back.' > "$file"; done
cargo run -q -- migrate make --check
"""


def test_what_is_refused_or_only_tried_changes_nothing(tmp_path):
    project = new(tmp_path, "my-shop")
    assert not any((project / path).exists() for path in ["data", "tests/bench", "docs/images", ".git/refs/heads/main"])
    before = snapshot(tmp_path)
    for arguments, expected in [
        (["new", "1shop"], "start with a letter"),
        (["new", "../my-shop"], "not an empty folder"),
        (["rename", "type"], "reserves"),
        (["generate", "scaffold", "user", "name"], "exists already"),
        (["generate", "scaffold", "post", "title:strng"], "unknown type"),
        (["generate", "scaffold", "post", "title", "blog:references"], "generate it first"),
        (["generate", "scaffold", "post", "title", "--parent", "api_token"], "pub async fn sample"),
        (["generate", "scaffold", "post", "tags:many:user", "tags"], "given twice"),
        (["generate", "scaffold", "note", "body", "--parent", "user"], "use `user:references` in its place"),
        (["generate", "model", "match"], "choose another"),
        (["generate", "job", "site"], "choose another"),
        (["generate", "mailer", "order", "paid", "paid"], "given twice"),
    ]:
        refused = tool(project, *arguments)
        assert refused.returncode == 1 and expected in refused.stderr, refused.stderr
    assert "create models/src/post.rs" in tool(project, "generate", "scaffold", "post", "title", "--dry-run").stdout
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("flags", [[], ["--api"]])
def test_generated_code_passes_clippy_and_its_tests_on_every_engine(tmp_path, flags):
    project = new(tmp_path, "honey-pot", *flags)
    assert (project / "views").exists() == (not flags)
    starters = set(project.glob("tests/src/*.rs"))
    shell(project, f"cargo skep rename my-shop\n{GENERATORS}\n{CHECKS}; cargo test --locked --lib")
    # The starter's own tests run on the servers in `.ci/run`.
    generated = " ".join(f"{path.stem}::" for path in set(project.glob("tests/src/*.rs")) - starters)
    assert "posts::" in generated
    shell(project, f"for engine in postgres mysql; do TEST_ENGINE=$engine cargo test --locked --lib -- {generated}; done")
    assert not any(b"honey-pot" in text or b"honey_pot" in text for text in snapshot(project).values())
    shown = subprocess.check_output(["cargo", "run", "-q", "--", "config"], cwd=project, env=environment(), text=True)
    assert "My Shop" in shown and "my_shop_session" in shown
    if not flags:
        add_a_field(project)


def add_a_field(project):
    """The way from a changed model to a changed table, in a project that is built already."""

    def migrate(*arguments):
        command = ["cargo", "run", "-q", "--", "migrate", *arguments]
        return subprocess.run(command, cwd=project, env=environment(), capture_output=True, text=True)

    apply_diff(project, "--- models/src/post.rs\n     pub published: bool,\n+    #[model(default = 7)]\n+    pub views: i64,")
    needed = migrate("make", "--check")
    assert needed.returncode == 1 and "add the column posts.views" in needed.stderr, needed.stderr
    assert migrate("make", "add_views").stdout.count("_add_views.") == 6
    assert migrate("make", "--check").returncode == 0 and "add_views" in migrate().stdout
    (database,) = project.glob("data/*.db")
    with closing(sqlite3.connect(database)) as stored:
        assert stored.execute("SELECT dflt_value FROM pragma_table_info('posts') WHERE name = 'views'").fetchall() == [("7",)]


def test_a_project_can_keep_one_engine(tmp_path):
    project = new(tmp_path, "lean")
    shell(project, """rm -r models/migrations/{postgres,mysql}; sed -i 's/^default = .*/default = ["sqlite"]/' app/Cargo.toml""")
    shell(project, f"cargo skep generate model note text; {CHECKS}")
    assert {path.name for path in (project / "models/migrations").iterdir()} == {"sqlite", "described.txt"}


def test_an_api_project_has_all_of_the_app_but_its_pages_and_mail():
    lines = [line for line in (ROOT / "app/src/lib.rs").read_text().splitlines() if not re.search("embed!|EmailSettings|Mailer|data_admin", line)]
    assert (ROOT / "framework/skep-cli/templates/api/app/src/lib.rs").read_text().splitlines() == lines


def test_an_api_project_declares_every_test_file(tmp_path):
    folder = new(tmp_path, "shop", "--api") / "tests/src"
    declared = re.findall(r"^mod (\w+);", (folder / "lib.rs").read_text(), re.M)
    assert {path.stem for path in folder.iterdir()} == {"lib", *declared}


def test_a_scaffold_is_linked_in_the_menu(tmp_path):
    project = new(tmp_path, "blog")
    assert tool(project, "generate", "scaffold", "post", "title").returncode == 0
    assert 'route="posts.index"' in (project / "views/layouts/base.html").read_text().split("</nav>")[0]


def test_a_project_without_the_inputs_gets_those_of_the_starter(tmp_path):
    project, inputs = new(tmp_path, "blog"), "views/components/inputs.html"
    (project / inputs).unlink()
    assert tool(project, "generate", "scaffold", "post", "title").returncode == 0
    assert (project / inputs).read_text() == (ROOT / inputs).read_text()


def test_a_model_may_be_named_like_a_test_file_of_the_app(tmp_path):
    project = new(tmp_path, "todo")
    shipped = (project / "tests/src/tasks.rs").read_text()
    for line in ["task title", "step title --parent task"]:
        assert tool(project, "generate", "scaffold", *line.split()).returncode == 0
    assert (project / "tests/src/tasks.rs").read_text() == shipped
    assert "crate::tasks_table::sample(" in (project / "tests/src/steps.rs").read_text()


def test_a_shared_row_cannot_take_rows_along_that_have_an_owner(tmp_path):
    project = new(tmp_path, "club")
    for line in ["venue name", "event title venue:references user:references", "booking seats:int event:references user:references"]:
        assert tool(project, "generate", "scaffold", *line.split()).returncode == 0
    with closing(sqlite3.connect(":memory:")) as db:
        for table in ["venues", "events", "bookings"]:
            db.executescript(next(project.glob(f"models/migrations/sqlite/*_create_{table}.up.sql")).read_text())
        query = 'SELECT "table", on_delete FROM pragma_foreign_key_list(?)'
        assert dict(db.execute(query, ["events"])) == {"venues": "NO ACTION", "users": "CASCADE"}
        assert dict(db.execute(query, ["bookings"])) == {"events": "CASCADE", "users": "CASCADE"}


def override(project, name, text):
    (project / "templates/generate").mkdir(parents=True)
    (project / "templates/generate" / name).write_text(text)


def test_a_template_of_the_project_takes_the_place_of_the_frameworks(tmp_path):
    project = new(tmp_path, "blog")
    override(project, "action.html.tera", "<h2><< action.label >></h2>")
    assert tool(project, "generate", "controller", "reports", "monthly").returncode == 0
    assert (project / "views/reports/monthly.html").read_text() == "<h2>Monthly</h2>\n"


def test_a_template_that_overrides_nothing_is_refused_by_name(tmp_path):
    project = new(tmp_path, "blog")
    override(project, "modle.rs.tera", "")
    refused = tool(project, "generate", "model", "note", "text")
    assert refused.returncode == 1 and "templates/generate/modle.rs.tera overrides no template" in refused.stderr


def test_cargo_test_in_a_project_leaves_out_the_framework(tmp_path):
    project = new(tmp_path, "blog")
    metadata = json.loads(subprocess.check_output(["cargo", "metadata", "--no-deps", "--format-version=1"], cwd=project))
    tested = {package["name"] for package in metadata["packages"] if package["id"] in metadata["workspace_default_members"]}
    assert tested == {"blog", "controllers", "models", "routers", "tests"}


def test_an_installed_binary_needs_no_other_file(tmp_path):
    project = new(tmp_path, "blog")
    shell(project, f"cargo install --locked --path app --root {tmp_path}/installed")
    shutil.rmtree(project)
    (binary,) = (tmp_path / "installed/bin").iterdir()
    with App(tmp_path / "empty", binary) as app:
        for folder in ("views", "static"):
            shutil.rmtree(app.root / folder)
        stylesheet = re.search(r'"(/static/css/[^"]+)', app.start().visitor().get("/users").text)[1]
        assert app.visitor().get(stylesheet).status == 200 and Visitor(app.admin_port).get("/").status == 200
        assert [path.name.split(".")[0] for path in app.root.glob("logs/*")] == ["blog"]
        app.environment["APP_RUN_MODE"] = "dev"
        assert "error: run_mode:" in app.command("check", check=False).stdout
        assert "Blog is running" in app.console() and '"blog_session"' in app.command("config", "--json").stdout


def test_dev_reloads_rebuilds_shows_errors_and_leaves_no_process(tmp_path, page):
    project, port, admin_port = new(tmp_path, "my-shop"), free_port(), free_port()
    variables = environment(APP_HTTP_PORT=port, APP_ADMIN_PORT=admin_port)
    dev = subprocess.Popen(["cargo", "skep", "dev"], cwd=project, env=variables)

    def server():
        return int(re.search(r'"pid":(\d+)', Visitor(admin_port).get("/prof?format=json").text)[1])

    def edit(path, old, new):
        (project / path).write_text((project / path).read_text().replace(old, new))

    try:
        first = wait_until("it serves", server, 900)
        page.goto(f"http://127.0.0.1:{port}/page/about")
        edit("views/page/about.html", '<h1>{{ "About', '<h1>{{ "All about')
        expect(page.locator("h1")).to_contain_text("All about", timeout=30_000)

        edit("controllers/src/page.rs", "&settings.support_email", "no_such_name")
        expect(page.get_by_role("alert")).to_contain_text("no_such_name", timeout=120_000)
        assert server() == first

        edit("controllers/src/page.rs", "no_such_name", 'settings.support_email.as_deref().unwrap_or("new@example.com")')
        expect(page.get_by_role("link", name="new@example.com")).to_be_visible(timeout=120_000)

        (project / "models/migrations/sqlite/30000101000000_late.down.sql").write_text("")
        (project / "models/migrations/sqlite/30000101000000_late.up.sql").write_text("DELETE FROM users;")
        wait_until("the new migration has run", lambda: Visitor(port).get("/users/1").status == 404, 120)
        last = server()
    finally:
        dev.send_signal(signal.SIGINT)
    assert dev.wait(30) == 0 and not is_running(first) and not is_running(last)
