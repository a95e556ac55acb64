"""Behind nginx and under systemd, with the files of the manual."""

import http.client
import os
import re
import signal
import ssl
import subprocess
from contextlib import contextmanager

import pytest
from harness import PASSWORD, ROOT, Visitor, free_port, wait_until
from servers import program


def manual_block(language, containing):
    blocks = re.findall(rf"```{language}\n(.*?)```", "".join((ROOT / f"docs/{page}.md").read_text() for page in ("deployment", "proxies")), re.S)
    return next(block for block in blocks if containing in block)


@contextmanager
def nginx(folder, site):
    scratch = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(f"daemon off; pid {folder}/pid; events {{}} http {{ access_log off; {scratch} {site} }}")
    with subprocess.Popen([program("nginx"), "-e", "stderr", "-c", folder / "nginx.conf"]) as process:
        try:
            yield
        finally:
            process.terminate()


class SecureVisitor(Visitor):
    def connect(self):
        return http.client.HTTPSConnection("localhost", self.port, context=ssl.create_default_context(cafile=self.certificate))

    def request(self, method, path, body=None, **headers):
        return super().request(method, path, body, origin=f"https://localhost:{self.port}", **headers)


def test_two_instances_act_as_one_site(make_app, postgres, redis, tmp_path):
    port = free_port()
    shared = {
        "database_url": postgres.url,
        "session_provider": "redis",
        "session_provider_config": redis.url,
        "cache_provider": "redis",
        "cache_provider_config": redis.url,
        "secret_key": os.urandom(32).hex(),
        "base_url": f"https://localhost:{port}",
        "trusted_proxies": "127.0.0.1",
        "report_schedule": "* * * * * *",
    }
    one, two = make_app(**shared).start(), make_app(**shared).start()
    subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"]
    files = ["-out", tmp_path / "fullchain.pem", "-keyout", tmp_path / "privkey.pem"]
    subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *files, *subject], check=True, capture_output=True)
    SecureVisitor.certificate = tmp_path / "fullchain.pem"

    site = manual_block("nginx", "upstream")
    for written, here in [("10.0.0.1:8080", f"127.0.0.1:{one.port}"), ("10.0.0.2:8080", f"127.0.0.1:{two.port}"), ("listen 443", f"listen 127.0.0.1:{port}"), ("/etc/ssl/example.com", str(tmp_path))]:
        assert written in site
        site = site.replace(written, here)
    with nginx(tmp_path, site):
        visitor = SecureVisitor(port)
        wait_until("nginx answers", lambda: visitor.get("/ping"))
        assert visitor.sign_up("ann").status == 303
        assert [visitor.get("/account").status for _ in range(4)] == [200] * 4
        assert all(any(row["pattern"] == "/account" for row in app.admin("/qps")["routes"]) for app in (one, two))

        # The extra request makes the guesses alternate between the instances.
        guesses = [(visitor.get("/ping"), SecureVisitor(port).sign_in("bob", "a guess").status)[1] for _ in range(11)]
        assert guesses == [422] * 10 + [429]
        assert all("method=POST path=/login" in app.console() for app in (one, two))

        def reports():
            return [line[:19] for app in (one, two) for line in app.console().splitlines() if "user report" in line]

        wait_until("the task has run six times", lambda: len(reports()) >= 6)
        seconds = reports()
        assert len(seconds) == len(set(seconds))

        one.stop(signal.SIGKILL)
        assert [visitor.get("/account").status for _ in range(4)] == [200] * 4


def test_systemd_accepts_the_units_of_the_manual(tmp_path):
    (tmp_path / "shop.service").write_text(manual_block("ini", "[Service]").replace("/srv/shop/skep-app", "/bin/true"))
    (tmp_path / "shop.socket").write_text(manual_block("ini", "[Socket]"))
    verified = subprocess.run(["systemd-analyze", "verify", *tmp_path.iterdir()], capture_output=True, text=True)
    assert verified.returncode == 0 and "shop." not in verified.stderr, verified.stderr


@pytest.mark.parametrize("stripped", ["", "/"])
def test_a_site_below_a_path_works_in_a_browser(make_app, page, tmp_path, stripped):
    port, missing = free_port(), []
    app = make_app(base_url=f"http://localhost:{port}/shop", trusted_proxies="127.0.0.1").start()
    site = f"server {{ listen 127.0.0.1:{port}; location / {{ return 404; }} location /shop/ {{ proxy_pass http://127.0.0.1:{app.port}{stripped}; }} }}"
    page.on("response", lambda response: response.status >= 400 and missing.append(response.url))
    with nginx(tmp_path, site):
        wait_until("nginx answers", lambda: Visitor(port).get("/shop/ping"))
        app.visitor().sign_up("ann")
        page.goto(f"http://localhost:{port}/shop/users/1/edit")
        page.get_by_label("Username").fill("ann")
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        page.wait_for_url("**/shop/users/1/edit")
        links = page.locator("a[href^='/'], form[action]").evaluate_all("all => all.map(one => one.href || one.action)")
        assert all("/shop/" in link for link in links) and {cookie["path"] for cookie in page.context.cookies()} == {"/shop"}
        page.get_by_role("button", name="Sign out", exact=True).click()
        page.wait_for_url("**/shop/")
    assert missing == []


def test_the_manuals_unit_never_gives_up():
    unit = manual_block("ini", "[Service]")
    assert "StartLimitIntervalSec=0" in unit.split("[Service]")[0] and re.search(r"^RestartSec=[1-9]", unit, re.M)
