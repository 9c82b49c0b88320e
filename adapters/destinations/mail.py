"""Notices by mail. Apprise reads the URL and writes the message, and smtplib sends it.

Only the server's answers tell a passing failure (4xx) from a final one (5xx), and Apprise hides
them.
"""

import smtplib
import ssl
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from email import message_from_string
from email.header import Header
from email.policy import compat32
from typing import Any

from apprise import AppriseAttachment, NotifyFormat
from apprise.attachment.memory import AttachMemory
from apprise.exception import AppriseException

from adapters.destinations.clients import DeniedError, Notice, Outcome
from adapters.errors import InputError, ServiceError

# RFC 5321, section 4.5.3.2.6: to give up sooner on a confirmation duplicates the message.
_CONFIRMATION_S = 600.0
# A server may delay its greeting on purpose, to see whether we wait.
_GREETING_S = 60.0
_LOGIN_NEEDED = 530
_LONGEST_ANSWER = 200
_ON_THE_WIRE = compat32.clone(linesep="\r\n")
_PASSED_ON = ("cc", "bcc", "reply_to", "smtp_host", "names", "pgp", "pgp_mode", "inline", "tzinfo")

# The code and the text with which the server refused each address.
_Refused = dict[str, tuple[int, Any]]


class MailClient:
    """`service` is Apprise's reading of a mailto:// URL."""

    shows_pictures = True
    keeps_incidents = False

    def __init__(self, service: Any, given: set[str]) -> None:
        if not service.targets:
            raise InputError("the url has no valid address to send to; correct its to=")
        self._service = service
        self._server = f"the mail server {service.smtp_host}"
        self._greeting_s = service.socket_connect_timeout if "cto" in given else _GREETING_S
        addresses = (address for _, address in service.targets)
        self.recipients = frozenset({*addresses, *service.cc, *service.bcc})

    def check(self) -> str:
        """Nothing can be tried without sending a notice."""
        return "the url is usable (E-Mail); nothing was sent, and --notify sends a test"

    def send(self, notice: Notice, to: Collection[str]) -> Outcome:
        """A mail that is refused for its content is sent again without its picture."""
        refused, blames_content = self._deliver(notice, to)
        again = [address for address in blames_content if notice.picture_png]
        if again:
            refused = {address: why for address, why in refused.items() if address not in again}
            refused |= self._deliver(notice._replace(picture_png=None), again)[0]
        answers = {address: _described(*why) for address, why in refused.items()}
        final = [address for address, (code, _) in refused.items() if code >= 500]
        deferred = {address: why for address, why in answers.items() if address not in final}
        if len(deferred) == len(to):
            raise ServiceError(f"{self._server} did not take the notice ({answers[min(to)]})")
        if refused.keys() == set(to) and {code for code, _ in refused.values()} == {_LOGIN_NEEDED}:
            raise DeniedError(f"{self._server} wants a login or TLS ({answers[min(to)]})")
        refusal = None
        if final:
            refusal = f"{self._server} refused {', '.join(final)} ({answers[final[0]]})"
        return Outcome(len(final) < len(to), refusal, deferred, picture_refused=bool(again))

    def close(self) -> None:
        """Each notice has a connection of its own."""

    def _deliver(self, notice: Notice, to: Collection[str]) -> tuple[_Refused, list[str]]:
        """The refusals, and the addresses for which the message itself was refused for good."""
        refused: _Refused = {}
        blames_content = []
        try:
            with self._connection() as smtp:
                for addresses, message in self._messages(notice, to):
                    try:
                        refused |= smtp.sendmail(self._service.from_addr[1], addresses, message)
                    except smtplib.SMTPRecipientsRefused as error:
                        # After a 421 the later addresses were not asked for.
                        refused |= dict.fromkeys(addresses, (421, "closing")) | error.recipients
                    except smtplib.SMTPResponseException as error:
                        refused |= dict.fromkeys(addresses, (error.smtp_code, error.smtp_error))
                        blames_content += addresses if error.smtp_code >= 500 else []
                    except OSError as error:
                        refused |= dict.fromkeys(addresses, (0, _cause(error)))
        except AppriseException:
            raise DeniedError("the mail cannot be signed or encrypted; check the url") from None
        return refused, blames_content

    @contextmanager
    def _connection(self) -> Iterator[smtplib.SMTP]:
        service = self._service
        smtp: smtplib.SMTP | None = None
        tls = ssl.create_default_context()
        if not service.verify_certificate:
            tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
        try:
            with self._explained():
                place = service.smtp_host, service.port
                if service.secure_mode == "ssl":
                    smtp = smtplib.SMTP_SSL(*place, timeout=self._greeting_s, context=tls)
                else:
                    smtp = smtplib.SMTP(*place, timeout=self._greeting_s)
                if service.secure_mode == "starttls":
                    smtp.starttls(context=tls)
                smtp.ehlo_or_helo_if_needed()
                if service.user and service.password:
                    smtp.login(service.user, service.password)
            if smtp.sock:
                smtp.sock.settimeout(_CONFIRMATION_S)
            yield smtp
        finally:
            if smtp:
                with suppress(OSError):
                    smtp.putcmd("quit")
                smtp.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """An answer to a login is never quoted, because it may repeat the password."""
        try:
            yield
        except smtplib.SMTPResponseException as error:
            answered = f"{self._server} did not let us in (it answered {error.smtp_code})"
            if error.smtp_code < 500:
                raise ServiceError(answered) from None
            raise DeniedError(f"{answered}; check the user and the password in the url") from None
        except UnicodeError:
            raise DeniedError(f"{self._server} needs a user and a password in ASCII") from None
        except OSError as error:
            raise ServiceError(
                f"{self._server} cannot be used ({_cause(error)}); check that it runs, and the url"
            ) from None

    def _messages(self, notice: Notice, to: Collection[str]) -> Iterator[tuple[list[str], bytes]]:
        """One for each To address. Each of `to` gets one of them."""
        service, left = self._service, set(to)
        attachments = None
        if notice.picture_png:
            picture = AttachMemory(  # type: ignore[no-untyped-call]
                notice.picture_png, "trend-and-pattern.png", "image/png"
            )
            attachments = AppriseAttachment(picture)
        subject = " ".join(notice.title.split())
        # Mail programs would decode a plain "=?", and a long word cannot be folded unless encoded.
        is_plain = subject.isascii() and "=?" not in subject and len(subject) < 200
        for written in service.prepare_emails(
            subject=subject,
            body="\n\n".join(filter(None, (notice.text, notice.link, notice.details))),
            notify_format=NotifyFormat.TEXT,
            from_addr=service.from_addr,
            to=service.targets,
            attach=attachments,
            headers={"Auto-Submitted": "auto-generated"} | service.headers,
            **{name: getattr(service, name) for name in _PASSED_ON},
        ):
            if addresses := sorted(left & {written.recipient, *service.cc, *service.bcc}):
                left.difference_update(addresses)
                # Apprise folds no header, and a line may have only 998 bytes.
                message = message_from_string(written.body)
                header = Header(subject, None if is_plain else "utf-8", header_name="Subject")
                message.replace_header("Subject", header.encode())
                yield addresses, message.as_bytes(policy=_ON_THE_WIRE)


def _cause(error: OSError) -> str:
    return " ".join(str(error.strerror or error).split())


def _described(code: int, text: bytes | str) -> str:
    text = text.decode(errors="replace") if isinstance(text, bytes) else text
    text = " ".join(text.split())[:_LONGEST_ANSWER]
    return f"it answered {code} {text}" if code > 0 else text
