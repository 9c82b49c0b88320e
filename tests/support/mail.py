"""A real SMTP server on a free loopback port."""

from email import message_from_bytes, policy

from aiosmtpd.controller import Controller

from tests.support.servers import free_port


class MailServer:
    """Runs inside `with`, and can be entered again. It has no mailbox whose name starts `gone`.

    `at_rcpt(address)` and `at_data(envelope)` may give an answer in place of acceptance.
    """

    def __init__(self, **options):
        self.port = free_port()
        self.mails = []
        self.envelopes = []
        self.at_rcpt = self.at_data = lambda _: None
        self._options = options

    def url(self, to="duty@example.org", login=""):
        return f"mailto://{login}127.0.0.1:{self.port}?from=pdlife@example.org&to={to}"

    def __enter__(self):
        self._controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="test", ready_timeout=60, **self._options
        )
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone"):
            return "550 no such mailbox"
        if answer := self.at_rcpt(address):
            return answer
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if answer := self.at_data(envelope):
            return answer
        self.envelopes.append(envelope)
        self.mails.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    def subjects_for(self, address):
        pairs = zip(self.envelopes, self.subjects, strict=True)
        return [subject for envelope, subject in pairs if address in envelope.rcpt_tos]

    @property
    def subjects(self):
        return [str(mail["Subject"]) for mail in self.mails]

    @property
    def texts(self):
        return [mail.get_body(["plain"]).get_content() for mail in self.mails]
