"""Each order of a scaffold comes from an index, by the engine's own account."""

import sqlite3
from contextlib import closing

import pytest
from projects import new, tool

# As `List` writes them. A unique column without NULLs has no ties to break.
ORDERS = ["title DESC, id DESC", "due DESC, id DESC", "price DESC, id DESC", "code DESC", "nick DESC, id DESC"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = new(tmp_path_factory.mktemp("orders"), "shop")
    fields = ["title", "due:date?", "price:decimal", "code:string:unique", "nick:string:unique?"]
    assert tool(folder, "generate", "scaffold", "post", *fields).returncode == 0
    return folder


def tables(project, engine):
    return next(project.glob(f"models/migrations/{engine}/*_create_posts.up.sql")).read_text()


def fill(numbers, text):
    """Most values repeat, which is when ties cost the most."""
    return f"INSERT INTO posts (title, price, code, created_at, updated_at) SELECT 'same', 1, {text}, now(), now() FROM {numbers};"


def test_sqlite_sorts_nothing(project):
    with closing(sqlite3.connect(":memory:")) as db:
        db.executescript(tables(project, "sqlite"))
        for order in ORDERS:
            query = f"SELECT * FROM posts ORDER BY {order.replace('price', 'CAST(price AS REAL)')} LIMIT 20"
            plan = str(db.execute(f"EXPLAIN QUERY PLAN {query}").fetchall())
            assert "USING INDEX" in plan and "TEMP B-TREE" not in plan, order


def test_postgres_sorts_nothing(project, postgres):
    postgres.run(tables(project, "postgres") + fill("generate_series(1, 5000) AS n", "n::text") + "ANALYZE posts")
    for order in ORDERS:
        plan = postgres.run(f"EXPLAIN SELECT * FROM posts ORDER BY {order} LIMIT 20")
        assert "Index Scan" in plan and "Sort" not in plan, order


def test_mysql_sorts_nothing(project, mysql):
    mysql.run(tables(project, "mysql") + fill("seq_1_to_5000", "seq") + "ANALYZE TABLE posts")
    for order in ORDERS:
        plan = mysql.run(f"EXPLAIN SELECT * FROM posts ORDER BY {order} LIMIT 20")
        assert "\tindex\t" in plan and "filesort" not in plan, order
