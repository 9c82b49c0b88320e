"""Who is told what and when, against a real SMTP server."""

import logging
import re
import smtplib
import socket
import ssl

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from adapters.errors import InputError, ServiceError
from adapters.quantities.timestamps import NS_PER_H
from monitor.delivery import (
    courier,
    deliver_in_background,
    deliver_pending,
    try_destinations,
    validate_destinations,
    workers,
)
from monitor.delivery.notice_lane import Pacer
from monitor.delivery.notices import News
from monitor.pipeline.operator_actions import acknowledge, shelve
from monitor.pipeline.renaming import rename
from tests.support.mail import MailServer
from tests.support.servers import wait_until
from tests.support.stores import (
    configured,
    event,
    features,
    fill,
    opened,
    script_alerts,
    sql,
    take,
    view,
)


@pytest.fixture
def smtp():
    with MailServer() as server:
        yield server


@pytest.fixture(autouse=True)
def _alerting(monkeypatch):
    script_alerts(monkeypatch, {0: "warning", 1: "critical", 2: "warning", 3: None})


def routed(smtp, **route):
    return configured(
        notify={"duty": {"url": smtp.url()} | route}, web={"public_url": "https://pd.example.org"}
    )


def tell(folder, config, *items, picture=None):
    fill(folder, items, config, notify=True)
    return deliver_pending(config, folder, notify=True, picture=picture)


def pass_hours(folder, hours):
    sql(folder, "UPDATE told SET told_ns = told_ns - ?", round(hours * NS_PER_H))


def test_a_notice_names_the_asset_says_what_was_seen_and_links_to_its_page(smtp, tmp_path):
    drawn = []

    def picture(folder, asset):
        drawn.append((folder, asset))
        return b"\x89PNG"

    tell(tmp_path, routed(smtp), features(1, "gen 1", simulated=True), picture=picture)

    assert smtp.subjects == ["Critical: pd_level on gen 1 (simulated)"]
    assert smtp.texts[0].splitlines() == [
        "Qm is critical.",
        "",
        "https://pd.example.org/#/asset?name=gen+1",
        "",
        "Asset: gen 1 (simulated)",
        "Time: 2026-01-01 00:01 UTC",
        "Acknowledge it on the page, or with: pdlife acknowledge 'gen 1' pd_level",
    ]
    (attached,) = smtp.mails[0].iter_attachments()
    assert (attached.get_content_type(), attached.get_content()) == ("image/png", b"\x89PNG")
    assert (drawn, view(tmp_path, "outbox")) == ([(tmp_path, "gen 1")], {})


def test_a_picture_that_fails_does_not_stop_its_notice(smtp, tmp_path):
    tell(tmp_path, routed(smtp), features(0), picture=lambda *_: 1 / 0)

    assert smtp.subjects == ["Warning: pd_level on cell-1"]


@pytest.mark.parametrize(
    ("route", "headlines"),
    [
        ({}, ["Warning", "Risen to critical", "Eased to warning", "Resolved"]),
        ({"min_severity": "critical"}, ["Critical", "Eased to warning", "Resolved"]),
        ({"assets": ["gen-*", "cell-?"], "min_severity": "critical"}, ["Critical", "Eased", "Res"]),
        ({"assets": ["gen-*"]}, []),
    ],
)
def test_a_route_hears_of_its_assets_from_its_severity_on_and_to_the_end(
    smtp, tmp_path, route, headlines
):
    for minute in range(4):
        tell(tmp_path, routed(smtp, **route), features(minute))

    assert len(smtp.subjects) == len(headlines)
    assert all(map(str.startswith, smtp.subjects, headlines))
    assert view(tmp_path, "outbox") == {}


@pytest.mark.parametrize(
    "name",
    ["<b>x</b> & <img src=a>", "=?utf-8?q?fine?=", "Ω\u2028Bcc: x@example.org", "%s {0} \\n"],
)
def test_a_name_stays_text_in_subject_and_body(smtp, tmp_path, name):
    tell(tmp_path, routed(smtp), features(0, name))

    (mail,) = smtp.mails
    assert " ".join(name.split()) in mail["Subject"]
    assert name in smtp.texts[0]
    assert (mail.get_content_type(), mail["Bcc"]) == ("text/plain", None)


def test_a_burst_is_one_summary_with_the_worst_first(smtp, tmp_path):
    fleet = [features(0, f"cell-{n:03}") for n in range(30)]

    tell(tmp_path, routed(smtp), *fleet, features(1, "gen-1"), picture=lambda _, a: a.encode())

    assert smtp.subjects == ["Critical: pd_level on gen-1, and 30 other alerts"]
    assert smtp.texts[0].startswith("Critical: pd_level on gen-1. Qm is critical.")
    assert "https://pd.example.org/#/alerts" in smtp.texts[0]
    assert next(smtp.mails[0].iter_attachments()).get_content() == b"gen-1"
    assert all(item.asset in smtp.texts[0] for item in fleet)


def notices_of(arrivals_s, severity):
    """When the pacer lets news go that arrives at these times, and how much each time."""
    pacer, waiting, sent = Pacer(), [], []
    for now_s in range(max(arrivals_s) + 1000):
        news = News("a", "sensor_silent", True, severity, "", 0, False)
        waiting += [news] * arrivals_s.count(now_s)
        if pacer.due(waiting, now_s):
            pacer.sent(waiting, now_s)
            sent.append((now_s, len(waiting)))
            waiting = []
    return sent


def test_a_burst_is_gathered_and_a_trickle_is_damped_unless_it_is_critical(monkeypatch):
    monkeypatch.setattr("monitor.delivery.notice_lane._QUIET_S", 3)
    trickle = list(range(0, 3600, 18))

    assert notices_of([0], "warning") == [(3, 1)]
    assert notices_of([0, 1, 1, 2, 4], "warning") == [(7, 5)]
    assert notices_of(list(range(60)), "critical")[0] == (30, 31)
    damped = notices_of(trickle, "warning")
    assert (len(damped), sum(count for _, count in damped)) == (11, 200)
    assert notices_of(trickle, "critical") == [(time_s + 3, 1) for time_s in trickle]
    assert notices_of([0, 600, 9000, 9010], "warning")[2:] == [(9003, 1), (9013, 1)]


def test_a_critical_alert_is_repeated_until_it_is_acknowledged(smtp, tmp_path):
    config = routed(smtp, repeat_h=2)
    tell(tmp_path, config, features(1), features(0, "only-a-warning"))
    counts = []
    for hours in (1.9, 0.2, 1.9, 0.2):
        pass_hours(tmp_path, hours)
        tell(tmp_path, config)
        counts.append(len(smtp.mails))
    acknowledge(tmp_path, "cell-1", "pd_level")
    pass_hours(tmp_path, 100)
    tell(tmp_path, config)

    assert counts == [2, 3, 3, 4]
    assert smtp.subjects[2:] == ["Reminder, critical: pd_level on cell-1"] * 2


@pytest.mark.parametrize("repeat_h", [0, 1])
def test_there_is_no_reminder_when_they_are_off_or_the_alert_is_shelved(smtp, tmp_path, repeat_h):
    tell(tmp_path, routed(smtp, repeat_h=repeat_h), features(1))
    shelve(tmp_path, "cell-1", "pd_level", hours=repeat_h)
    pass_hours(tmp_path, 100)
    tell(tmp_path, routed(smtp, repeat_h=repeat_h))

    assert len(smtp.mails) == 1


def test_an_asset_that_is_out_of_service_is_told_of_once_and_as_such(smtp, tmp_path):
    fill(tmp_path, [features(1), event(2, "breakdown")], routed(smtp), notify=False)
    for _ in range(2):
        tell(tmp_path, routed(smtp))
        pass_hours(tmp_path, 100)

    assert smtp.subjects == ["Critical: pd_level on cell-1 (out of service)"]


def test_an_alert_that_fires_after_a_retirement_is_repeated(smtp, tmp_path):
    tell(tmp_path, routed(smtp), features(-2), event(-1, "retired"), features(1))
    pass_hours(tmp_path, 100)
    tell(tmp_path, routed(smtp))

    assert smtp.subjects[1:] == ["Reminder, critical: pd_level on cell-1"]


def test_what_a_replay_changed_is_told_once_when_the_daemon_starts(smtp, tmp_path):
    config = routed(smtp)
    over = [features(minute, "over") for minute in range(4)]
    for items in ([features(0), features(1), *over], [], [features(3)], []):
        fill(tmp_path, items, config, notify=False)
        with deliver_in_background(config, tmp_path):
            pass

    assert smtp.subjects == ["Critical: pd_level on cell-1", "Resolved: pd_level on cell-1"]


def test_a_renamed_asset_is_not_called_resolved(smtp, tmp_path):
    tell(tmp_path, routed(smtp), features(1))
    rename(tmp_path, "cell-1", "gen-1")
    with deliver_in_background(routed(smtp), tmp_path):
        pass

    assert smtp.subjects == ["Critical: pd_level on cell-1", "Critical: pd_level on gen-1"]


def test_a_notice_waits_for_its_server_and_the_url_is_never_shown(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    logins = []

    def authenticate(server, session, envelope, mechanism, login):
        logins.append(login.password)
        return AuthResult(success=len(logins) > 2, handled=False)

    smtp = MailServer(authenticator=authenticate, auth_require_tls=False)
    logging.getLogger("mail.log").setLevel(logging.CRITICAL)
    config = routed(smtp, url=smtp.url(login="me:s3cret%40@"))
    with pytest.raises(ServiceError, match=r"notify.duty.*Connection refused") as down:
        tell(tmp_path, config, features(0))
    with smtp:
        with pytest.raises(ServiceError, match="it answered 535") as refused:
            tell(tmp_path, config)
        tell(tmp_path, config)

    assert (smtp.subjects, logins[-1]) == (["Warning: pd_level on cell-1"], b"s3cret@")
    assert "s3cret" not in f"{down.value} {refused.value} {caplog.text} {config!r}"


def test_a_hung_route_and_a_dead_one_delay_no_other(smtp, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_DRAIN_S", 0.1)
    hung = MailServer()
    urls = {"a": hung.url(), "b": MailServer().url(), "c": smtp.url()}
    config = configured(notify={name: {"url": url} for name, url in urls.items()})
    with (
        socket.create_server(("127.0.0.1", hung.port)),
        opened(tmp_path, config, notify=True) as pipeline,
        deliver_in_background(config, tmp_path) as delivery,
    ):
        take(pipeline, [features(0)])
        wait_until(lambda: delivery.depths() == {"notify.a": 1, "notify.b": 1, "notify.c": 0})
        assert list(wait_until(delivery.errors)) == ["notify.b"]

    assert len(smtp.mails) == 1


@pytest.mark.parametrize("to", ["duty@example.org,gone@example.org", "a@example.org&cc=gone@a.org"])
def test_a_dead_address_is_ill_health_and_does_not_flood_the_others(smtp, tmp_path, to):
    config = routed(smtp, url=smtp.url(to))
    fill(tmp_path, [features(0)], config, notify=True)
    with deliver_in_background(config, tmp_path) as delivery:
        problem = wait_until(delivery.errors)["notify.duty"]
        assert re.search(r"refused gone@\S+ \(it answered 550", problem)

    assert (len(smtp.mails), view(tmp_path, "outbox")) == (1, {})


def test_a_refused_notice_blocks_none_and_is_owed_again_at_the_next_start(smtp, tmp_path):
    smtp.at_data = lambda envelope: b"on spam" in envelope.content and "554 5.7.1 looks like spam"

    assert tell(tmp_path, routed(smtp), features(0, "spam"), features(1, "gen-1")) == 1
    assert (smtp.subjects, view(tmp_path, "outbox")) == (["Critical: pd_level on gen-1"], {})
    (reject,) = view(tmp_path, "rejects")
    assert "554 5.7.1 looks like spam" in reject["reason"]
    smtp.at_data = lambda _: None
    tell(tmp_path, routed(smtp))
    assert smtp.subjects[1:] == ["Warning: pd_level on spam"]


@pytest.mark.parametrize("stage", ["at_rcpt", "at_data"])
@pytest.mark.parametrize("answer", ["451 later", "421 closing", "530 log in first"])
def test_a_notice_that_is_put_off_is_kept(smtp, tmp_path, stage, answer):
    setattr(smtp, stage, lambda _: answer)
    with pytest.raises(ServiceError, match=answer):
        tell(tmp_path, routed(smtp), features(0))

    assert (view(tmp_path, "outbox"), view(tmp_path, "rejects")) == ({"notify.duty": 1}, [])


def test_a_mail_that_is_too_large_goes_without_its_picture(tmp_path):
    with MailServer(data_size_limit=5000) as smtp:
        assert tell(tmp_path, routed(smtp), features(0), picture=lambda *_: bytes(9000)) == 0
        ((_, passed, found),) = try_destinations(routed(smtp), notify=True)

    assert [mail.get_content_type() for mail in smtp.mails] == ["text/plain"] * 2
    assert (passed, "without its picture" in found) == (True, True)


@pytest.mark.parametrize("name", ["発電機" * 60, "\N{ELECTRIC PLUG}" * 200, "x" * 200])
def test_a_long_name_gives_legal_header_lines(smtp, tmp_path, name):
    tell(tmp_path, routed(smtp), features(0, name))

    assert smtp.subjects == [f"Warning: pd_level on {name}"]
    assert max(map(len, smtp.envelopes[0].content.split(b"\r\n"))) <= 78


@pytest.mark.parametrize("others", [",grey@example.org", "&cc=Grey<grey@example.org>"])
def test_a_greylisted_recipient_gets_each_notice_later_and_delays_no_one(smtp, tmp_path, others):
    config = routed(smtp, url=smtp.url(f"duty@example.org{others}"))
    both = ["Warning: pd_level on cell-1", "Risen to critical: pd_level on cell-1"]
    smtp.at_rcpt = lambda address: address.startswith("grey") and "450 4.2.0 greylisted"
    for minute in (0, 1):
        with pytest.raises(ServiceError, match=r"waits for grey@example.org.*greylisted"):
            tell(tmp_path, config, features(minute))
    assert smtp.subjects == both

    smtp.at_rcpt = lambda _: None
    for _ in range(2):
        assert tell(tmp_path, config) == 0
    assert smtp.subjects_for("grey@example.org") == smtp.subjects_for("duty@example.org") == both


def test_a_recipient_that_is_put_off_for_a_day_is_given_up(smtp, tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.delivery.postbag._PATIENCE_S", 0)
    smtp.at_rcpt = lambda address: address.startswith("full") and "452 over quota"

    assert tell(tmp_path, routed(smtp, url=smtp.url("a@b.org,full@b.org")), features(0)) == 1
    assert "full@b.org was put off for a day" in view(tmp_path, "rejects")[0]["reason"]


def test_a_confirmation_gets_the_ten_minutes_of_rfc_5321(smtp, tmp_path, monkeypatch):
    patience_s = []

    def data(self, message, real=smtplib.SMTP.data):
        patience_s.append(self.sock.gettimeout())
        return real(self, message)

    monkeypatch.setattr(smtplib.SMTP, "data", data)
    tell(tmp_path, routed(smtp, url=f"{smtp.url()}&cto=90"), features(0))

    assert (len(smtp.mails), patience_s) == (1, [600])


def test_a_wrong_password_is_tried_about_a_hundred_times_a_day(tmp_path, monkeypatch):
    fill(tmp_path, [])
    deny = {"authenticator": lambda *_: AuthResult(success=False, handled=False)}
    pauses_s = []

    def back_off(self, error, real=courier.Courier.back_off_s):
        while sum(pauses_s) < 86_400:
            pauses_s.append(real(self, error))
        return 0

    monkeypatch.setattr(courier.Courier, "back_off_s", back_off)
    with MailServer(**deny, auth_require_tls=False) as smtp, pytest.raises(ServiceError):
        tell(tmp_path, routed(smtp, url=smtp.url(login="me:wrong@")), features(0))

    assert 96 <= len(pauses_s) <= 110


@pytest.mark.parametrize(("mode", "option"), [("starttls", "tls_context"), ("ssl", "ssl_context")])
def test_tls_is_verified(tmp_path, monkeypatch, mode, option):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with MailServer(**{option: tls}) as smtp:
        config = routed(smtp, url=f"{smtp.url()}&mode={mode}")
        with pytest.raises(ServiceError, match="certificate verify failed"):
            tell(tmp_path, config, features(0))
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        tell(tmp_path, config)

    assert len(smtp.mails) == 1


def test_a_test_notice_goes_out_only_when_it_is_asked_for(smtp):
    config = configured(notify={"a": {"url": smtp.url()}, "b": {"url": MailServer().url()}})

    assert [ok for _, ok, _ in try_destinations(config)] == [True, True]
    assert smtp.mails == []
    assert [ok for _, ok, _ in try_destinations(config, notify=True)] == [True, False]
    assert smtp.subjects == ["Test notice from pdlife"]
    assert next(smtp.mails[0].iter_attachments()).get_content().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="nowhere to send"):
        try_destinations(configured(), notify=True)


@pytest.mark.parametrize(
    "url", ["nosuch://me:s3cret@127.0.0.1", "slack://s3cret", "json://[s3cret"]
)
def test_an_unusable_url_is_named_by_its_section_alone(url, caplog, capfd):
    caplog.set_level(logging.DEBUG)
    with pytest.raises(InputError, match=r"\[notify.duty\]: Apprise cannot use") as refusal:
        validate_destinations(configured(notify={"duty": {"url": url}}))

    assert "s3cret" not in f"{refusal.value} {caplog.text} {capfd.readouterr()}"
