"""The `check` command, and the same findings in the log."""

import json

import pytest
from harness import free_port, wait_until

SOUND = {"base_url": "https://example.com", "secret_key": "k" * 32, "mail_url": "smtp://127.0.0.1:25", "mail_from": "shop@example.com"}


def findings(app):
    done = app.command("check", "--json", check=False)
    found = json.loads(done.stdout)
    assert all(set(one) == {"level", "setting", "message"} for one in found)
    assert done.returncode == any(one["level"] == "error" for one in found)
    return {(one["level"], one["setting"]): one["message"] for one in found}


def test_a_sound_site_has_no_findings(make_app, database_url):
    app = make_app(database_url=database_url, **SOUND)
    app.command("migrate")
    assert findings(app) == {} and "No problems" in app.command("check").stdout


def test_checking_creates_nothing(make_app):
    app = make_app(session_provider="file")
    assert set(findings(app)) == {("warning", "base_url"), ("warning", "auto_migrate"), ("warning", "mail_url")}
    assert sorted(path.name for path in app.root.iterdir()) == ["static", "views"]


@pytest.mark.parametrize(
    "settings, level, setting, remedy",
    [
        ({"run_mode": "dev."}, "error", "run_mode", "all interfaces"),
        ({"run_mode": "dev"}, "warning", "run_mode", "run_mode = prod"),
        ({"base_url": ""}, "warning", "base_url", "https://"),
        ({"trusted_proxies": "0.0.0.0/0"}, "error", "trusted_proxies", "trusted_proxy_hops"),
        ({"trusted_proxies": "::/0"}, "error", "trusted_proxies", "trusted_proxy_hops"),
        ({"allowed_hosts": "other.test"}, "warning", "allowed_hosts", "example.com"),
        ({"auto_migrate": False}, "error", "auto_migrate", "migrate`"),
        ({"database_url": "postgres://127.0.0.1:{closed}/shop"}, "error", "database_url", "start the database"),
        ({"cache_provider": "redis", "cache_provider_config": "redis://127.0.0.1:{closed}"}, "error", "cache_provider_config", "start Redis"),
        ({"session_provider": "redis", "session_provider_config": "redis://127.0.0.1:{closed}"}, "error", "session_provider_config", "start Redis"),
        ({"cache_provider": "memcache", "cache_provider_config": "127.0.0.1:{closed}"}, "error", "cache_provider_config", "start memcached"),
        ({"session_provider": "memcache", "session_provider_config": "127.0.0.1:{closed}"}, "error", "session_provider_config", "start memcached"),
        ({"log_dir": "static/robots.txt/logs"}, "error", "log_dir", "robots.txt/logs"),
        ({"database_url": "sqlite://static/robots.txt/app.db"}, "error", "database_url", "cannot write"),
        ({"workers": "many"}, "error", "workers", "whole number"),
    ],
)
def test_each_risk_names_its_setting_and_remedy(make_app, settings, level, setting, remedy):
    app = make_app(**{**SOUND, **{key: str(value).format(closed=free_port()) for key, value in settings.items()}})
    assert remedy in findings(app)[level, setting]


def test_a_generated_key_and_pending_migrations_show_with_a_shared_database(make_app, postgres):
    found = findings(make_app(database_url=postgres.url, auto_migrate=False))
    assert "second instance" in found["error", "secret_key"] and "create_users" in found["error", "auto_migrate"]


def test_serve_logs_each_finding_once(make_app):
    app = make_app(trusted_proxies="0.0.0.0/0", run_mode="dev.").start()
    assert app.stop() == 0
    assert [app.console().count(part) for part in ("base_url:", "trusted_proxies:", "has no section")] == [1, 1, 1]


def test_an_unlisted_proxy_gets_one_warning(make_app):
    app = make_app().start()
    for _ in range(3):
        app.visitor().request("GET", "/ping", x_forwarded_for="192.0.2.1")
    wait_until("all are logged", lambda: app.console().count("path=/ping") == 3)
    assert app.console().count("forwarded headers from 127.0.0.1") == 1
