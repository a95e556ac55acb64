"""A real SMTP server of a run's own, which keeps what it receives."""

import asyncio
import email
import email.policy
import ssl
from dataclasses import dataclass
from email.message import EmailMessage
from pathlib import Path
from typing import Any
from urllib.parse import quote

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session
from harness import free_port, wait_until


@dataclass
class Received:
    sender: str
    recipients: list[str]
    raw: bytes
    is_encrypted: bool

    @property
    def message(self) -> EmailMessage:
        return email.message_from_bytes(self.raw, policy=email.policy.default)

    @property
    def text(self) -> str:
        return self.message.get_body(["plain"]).get_content().replace("\r\n", "\n")


class Smtp:
    """aiosmtpd, which wants a password and, unless `tls` is "smtps" or "none", STARTTLS. An app takes `**server.settings`."""

    user, password = "shop@example.com", "p@ss/w:rd%?#"

    def __init__(self, certificates: tuple[Path, Path, Path], tls: str = "starttls", **options: Any) -> None:
        self.authority, *own = certificates
        self.port = free_port()
        self.received: list[Received] = []
        self.refused: list[Received] = []
        self.asked_for: list[str] = []
        # For "MAIL", "DATA" or a recipient: the next answers, after which it accepts again. None is silence.
        self.answers: dict[str, list[str | None]] = {}
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(*own)
        starttls = {"tls_context": context, "require_starttls": True, "auth_required": True}
        options |= {"starttls": starttls, "smtps": {"ssl_context": context}, "none": {}}[tls]
        options |= {"authenticator": self.authenticate, "auth_require_tls": tls == "starttls", "server_hostname": "localhost"}
        self.controller = Controller(self, hostname="127.0.0.1", port=self.port, **options)
        scheme = "smtps" if tls == "smtps" else "smtp"
        self.bare_url = f"{scheme}://{quote(self.user, safe='')}:{quote(self.password, safe='')}@localhost:{self.port}"
        self.url = self.bare_url + ("" if tls == "none" else f"?ca_file={quote(str(self.authority))}")
        self.settings = {"mail_url": self.url, "mail_from": "Shop <shop@example.com>"}

    def wait_for(self, count: int) -> list[Received]:
        wait_until(f"{count} mails have arrived", lambda: len(self.received) >= count)
        return self.received

    def authenticate(self, _server: SMTP, _session: Session, _envelope: Envelope, _method: str, given: LoginPassword) -> AuthResult:
        return AuthResult(success=given == (self.user.encode(), self.password.encode()), handled=False)

    async def planned(self, step: str) -> str | None:
        if not self.answers.get(step):
            return None
        return self.answers[step].pop(0) or await asyncio.Future()

    async def handle_MAIL(self, _server: SMTP, _session: Session, envelope: Envelope, address: str, _options: list[str]) -> str:
        if refusal := await self.planned("MAIL"):
            return refusal
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, _server: SMTP, _session: Session, envelope: Envelope, address: str, _options: list[str]) -> str:
        self.asked_for.append(address)
        if refusal := await self.planned(address):
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: SMTP, _session: Session, envelope: Envelope) -> str:
        is_encrypted = server.transport.get_extra_info("ssl_object") is not None
        mail = Received(envelope.mail_from, list(envelope.rcpt_tos), envelope.original_content, is_encrypted)
        refusal = await self.planned("DATA")
        (self.refused if refusal else self.received).append(mail)
        return refusal or "250 OK"

    def __enter__(self) -> "Smtp":
        self.controller.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.controller.stop()
