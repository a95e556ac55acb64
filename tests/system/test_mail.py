"""Mail, sent through a real SMTP server and read back by Python's parser."""

import email.header
import json
import random
import re
import socket
import unicodedata

import pytest
from harness import free_port, wait_until
from servers import make_certificate
from smtp_server import Smtp

ANN, BOB, EVE = "ann@example.com", "bob@example.com", "eve@example.com"


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return make_certificate(tmp_path_factory.mktemp("certificates"))


@pytest.fixture
def smtp(certificates):
    with Smtp(certificates) as server:
        yield server


def send(app, *arguments):
    return app.command("mail", "test", *arguments)


def failure(app, *arguments):
    done = app.command("mail", "test", *arguments, check=False)
    assert done.returncode == 1, done.stdout
    return done.stderr


def write_view(app, text):
    (app.root / "views/mail").mkdir(exist_ok=True)
    (app.root / "views/mail/test.txt").write_bytes(text.encode())


def queue(app):
    counts = [one for one in app.admin("/jobs")["queues"] if one["name"] == "mail"]
    return {state: sum(one[state] for one in counts) for state in ("waiting", "running", "failed")}


def test_a_queued_mail_arrives_whole_over_starttls_with_a_password(make_app, smtp, database_url):
    app = make_app(database_url=database_url, **smtp.settings)
    files = {"Übersicht 🐝.pdf": random.Random(1).randbytes(200_000), "lines.txt": b"a\rb\n.\r\n"}
    for name, content in files.items():
        (app.root / name).write_bytes(content)
    write_view(app, "Grüße, {{ \"O'Neil & Sons\" }}\n")
    (app.root / "views/mail/test.html").write_text("<p>{{ \"O'Neil & Sons\" }}</p>")
    subject = "Größe 蜂 " * 12 + "end"
    send(app, "zoe@bücher.example", "--queue", "--name=Zoë, 蜂", f"--subject={subject}", *(f"--attach={name}" for name in files))
    app.start()

    (mail,) = smtp.wait_for(1)
    message = mail.message
    assert mail.is_encrypted and mail.raw.isascii() and not any(part.defects for part in message.walk())
    assert (mail.sender, mail.recipients) == ("shop@example.com", ["zoe@xn--bcher-kva.example"])
    assert (message["From"], message["To"].addresses[0].display_name, message["Subject"]) == ("Shop <shop@example.com>", "Zoë, 蜂", subject)
    assert message["Date"].datetime and re.fullmatch(r"<\w+@example\.com>", message["Message-ID"])
    assert mail.text == "Grüße, O'Neil & Sons\n" and message.get_body(["html"]).get_content() == "<p>O&#39;Neil &amp; Sons</p>"
    assert {part.get_filename(): part.get_payload(decode=True) for part in message.iter_attachments()} == files


def test_no_subject_name_or_file_name_adds_a_header_or_a_recipient(make_app, smtp):
    app, chance = make_app(**smtp.settings), random.Random(1)
    pieces = [*'\r\n\t\x0b\x1b\x7f\x85\u2028\u2029,<>";:() é', "\r\n", f"Bcc: {EVE}", "=?utf-8?q?=0D=0AX:_y?=", "long words " * 2]
    for _ in range(25):
        text = "a" + "".join(chance.choices(pieces, k=chance.randint(1, 8))) + "z"
        (app.root / text).write_text("x")
        send(app, ANN, f"--subject={text}", f"--name={text}", f"--attach={text}")
        mail = smtp.received.pop()
        message, (file,) = mail.message, mail.message.iter_attachments()
        shown = re.sub("\0+", " ", "".join("\0" if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text))
        assert message.keys() == ["Message-ID", "Date", "Subject", "From", "To", "MIME-Version", "Content-Type"], text
        assert file.keys() == ["Content-Type", "Content-Disposition", "Content-Transfer-Encoding"], text
        assert mail.recipients == [one.addr_spec for one in message["To"].addresses] == [ANN], text
        assert message["Subject"] == file["Content-Disposition"].params["filename"] == shown
        # The newer parser puts a space between two encoded words of a name, which the standard says to drop.
        name = email.message_from_bytes(mail.raw)["To"].rsplit("<", 1)[0].strip()
        decoded = str(email.header.make_header(email.header.decode_header(name)))
        assert (message["To"].addresses[0].display_name if name.startswith('"') else decoded) == shown


@pytest.mark.parametrize("text", [".\n..\n.\rMAIL FROM:<eve@example.com>\r.\n", "x" * 5000 + "\n.\n"], ids=["dots", "long"])
def test_dots_and_long_lines_arrive_as_written(make_app, smtp, text):
    app = make_app(**smtp.settings)
    write_view(app, text)
    send(app, ANN)
    (mail,) = smtp.received
    assert mail.text == text.replace("\r", "\n")
    assert all(len(line) <= 998 and not re.search(b"[\r\n]", line) for line in mail.raw.split(b"\r\n"))


@pytest.mark.parametrize("options", [{"tls": "smtps"}, {"tls": "none"}, {"auth_exclude_mechanism": ["PLAIN"]}], ids=str)
def test_other_kinds_of_server_take_mail(make_app, certificates, options):
    with Smtp(certificates, **options) as smtp:
        assert "accepted" in send(make_app(**smtp.settings), ANN).stdout
        assert [mail.is_encrypted for mail in smtp.received] == [options.get("tls") != "none"]


def test_the_certificate_must_be_trusted_and_for_this_host(make_app, smtp):
    app = make_app(**smtp.settings | {"mail_url": smtp.url.replace("@localhost", "@127.0.0.1")})
    assert "not valid for name" in failure(app, ANN)
    app.environment["APP_MAIL_URL"] = smtp.bare_url
    assert "ca_file" in failure(app, ANN) and not smtp.asked_for
    app.environment["SSL_CERT_FILE"] = str(smtp.authority)
    send(app, ANN)
    assert smtp.received[0].is_encrypted


def test_nothing_is_sent_when_a_required_starttls_is_not_offered(make_app, certificates):
    with Smtp(certificates, tls="none") as smtp:
        app = make_app(**smtp.settings | {"mail_url": smtp.url + "?starttls=required"})
        assert "does not offer STARTTLS" in failure(app, ANN) and not smtp.asked_for


def test_a_wrong_password_is_reported_and_never_shown(make_app, smtp):
    app = make_app(**smtp.settings | {"mail_url": smtp.url.replace("p%40ss", "hunter2")})
    refusal = failure(app, ANN)
    send(app, ANN, "--queue")
    app.start()
    wait_until("the job has failed", lambda: queue(app)["failed"])
    shown = [refusal, app.command("config").stdout, app.console(), json.dumps([app.admin("/listconf"), app.admin("/jobs")])]
    assert "535" in refusal and "hunter2" not in "".join(shown)


def test_a_refusal_that_quotes_a_link_does_not_give_it_away(make_app, smtp):
    app = make_app(base_url="https://example.com", **smtp.settings)
    smtp.answers["DATA"] = ["554 Blocked <https://example.com/reset?token=secret>, see https://filter.example/help"]
    assert "554 Blocked <[link]>, see https://filter.example/help" in failure(app, ANN)


def test_a_server_that_goes_silent_times_out(make_app, smtp):
    app = make_app(**smtp.settings | {"mail_url": smtp.url + "&timeout=1"})
    smtp.answers["DATA"] = [None]
    assert "failed at the mail: no answer within 1s" in failure(app, ANN)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for scheme, step in [("smtp", "its greeting"), ("smtps", "TLS")]:
            app.environment["APP_MAIL_URL"] = f"{scheme}://127.0.0.1:{silent.getsockname()[1]}?timeout=1"
            assert f"failed at {step}: no answer within 1s" in failure(app, ANN)


def test_a_temporary_refusal_is_retried_as_the_same_mail(make_app, smtp):
    app = make_app(**smtp.settings)
    smtp.answers["DATA"] = ["451 Try later"]
    send(app, ANN, "--queue")
    app.start()
    assert smtp.wait_for(1) == smtp.refused


def test_a_permanent_refusal_is_not_retried(make_app, smtp):
    app = make_app(**smtp.settings)
    smtp.answers[ANN] = ["550 No such user"]
    send(app, ANN, "--queue")
    app.start()
    wait_until("the job has failed", lambda: queue(app) == {"waiting": 0, "running": 0, "failed": 1})
    assert smtp.asked_for == [ANN] and not smtp.received and "550 No such user" in json.dumps(app.admin("/jobs"))


def test_a_refused_recipient_neither_loses_nor_repeats_the_mail_for_the_others(make_app, smtp):
    app = make_app(**smtp.settings)
    smtp.answers |= {BOB: ["450 Busy"], EVE: ["550 No such user"]}
    send(app, EVE, ANN, BOB, "--queue")
    app.start()
    wait_until("all is settled", lambda: queue(app) == {"waiting": 0, "running": 0, "failed": 1})
    assert [mail.recipients for mail in smtp.received] == [[ANN], [BOB]] and smtp.asked_for.count(EVE) == 1
    assert f"refused the recipient {EVE}" in json.dumps(app.admin("/jobs"))


@pytest.mark.parametrize("cause", ["mail_url is not set", "failed at the connection"])
def test_a_mail_that_cannot_go_out_fails_visibly_and_goes_out_later(make_app, smtp, cause):
    down = smtp.settings | {"mail_url": f"smtp://127.0.0.1:{free_port()}"}
    app = make_app(**({} if "not set" in cause else down))
    send(app, ANN, "--queue")
    app.start()
    wait_until("the failure is logged", lambda: cause in app.console())
    assert app.stop() == 0
    app.environment |= {f"APP_{key.upper()}": value for key, value in smtp.settings.items()}
    app.start()
    assert smtp.wait_for(1)[0].sender == "shop@example.com"


@pytest.mark.parametrize(
    ("changes", "level", "setting", "words"),
    [
        ({"mail_url": ""}, "warning", "mail_url", "no mail can be sent"),
        ({"mail_url": "smtp://u:hunter2@mail.example?starttls=off"}, "warning", "mail_url", "can read the mail"),
        ({"mail_url": "smtp://u:hunter2@mail.example?tls=no"}, "error", "mail_url", "unknown"),
        ({"mail_url": "smtp://mail.example?ca_file=lost.pem"}, "error", "mail_url", "lost.pem"),
        ({"mail_from": ""}, "error", "mail_from", "is needed"),
        ({"mail_from": "Shop"}, "error", "mail_from", "not one email address"),
        ({"base_url": ""}, "warning", "base_url", "links in mail"),
    ],
)
def test_check_reports_the_mail_settings(make_app, changes, level, setting, words):
    sound = {"mail_url": "smtp://mail.example", "mail_from": "shop@example.com", "base_url": "https://example.com"}
    printed = make_app(**sound | changes).command("check", "--json", check=False).stdout
    (found,) = [one for one in json.loads(printed) if "mail" in one["setting"] or "in mail" in one["message"]]
    assert (found["level"], found["setting"]) == (level, setting) and words in found["message"] and "hunter2" not in printed


def test_dev_keeps_the_last_mails_over_a_restart(make_app):
    app = make_app(run_mode="dev")
    send(app, ANN, "--subject=first")
    (first,) = (app.root / "data/mail").iterdir()
    for number in range(49):
        first.with_name(f"1{number:02}.json").write_bytes(first.read_bytes())
    send(app, ANN, "--subject=last", "--queue")
    app.start()
    wait_until("the log says where to look", lambda: f":{app.admin_port}/mail" in app.console())
    assert [mail["subject"] for mail in app.admin("/mail")["mails"]] == ["last"] + ["first"] * 49
    assert len(list(first.parent.iterdir())) == 50


def test_dev_shows_a_mail_with_working_links_and_runs_none_of_its_scripts(make_app, page):
    app = make_app(run_mode="dev")
    link = f"http://127.0.0.1:{app.port}/login?a=1&b=2"
    write_view(app, f"Open {link}.")
    script = "<script>document.write('It ran')</script>"
    (app.root / "views/mail/test.html").write_text(f'<a href="{link}">Open</a>{script}')
    send(app, ANN)
    app.start()
    page.goto(f"http://127.0.0.1:{app.admin_port}/mail")
    html = page.frame_locator("iframe")
    for anchor in (page.get_by_role("link", name=link), html.get_by_role("link")):
        with page.context.expect_page() as opened:
            anchor.click()
        opened.value.wait_for_url(link)
    assert html.locator("body").inner_text() == "Open"
