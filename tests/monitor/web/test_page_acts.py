"""What an operator does on the page, in headless Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import confirm, press, visiting
from tests.support.sites import reading
from tests.support.stores import configured, fill, view

NAME = "bay [1] <b>&"
LIMITS = configured(assets={"*": {"alerts": {"qm_warning": 150.0, "qm_critical": 500.0}}})


@pytest.fixture
def warned(tmp_path):
    """A level that reaches its warning on 6 January."""
    levels = enumerate([100] * 5 + [160] * 3)
    fill(tmp_path, [reading(1440 * day, NAME, qm_pos=qm) for day, qm in levels], LIMITS)
    return tmp_path


def open_asset(page):
    page.get_by_role("link", name=NAME).click()
    expect(page.locator(".heading .state")).to_have_text("Warning")


def act(page, button, action, **fields):
    press(page, button)
    for name, value in fields.items():
        page.locator(f"dialog [name={name}]").fill(value)
    confirm(page, action)


def undo(page, title):
    press(page.locator(".alert.act", has_text=title).first, "Undo")
    confirm(page, "Undo")


def test_acts_are_listed_marked_on_the_trends_and_taken_back(browser, warned):
    with visiting(browser, warned) as page:
        open_asset(page)
        state, key = page.locator(".heading .state"), page.locator(".mark-key")
        expect(page.get_by_role("button", name="Delete")).to_have_count(0)
        expect(page.get_by_role("button", name="Rename")).to_have_count(0)
        act(page, "Add note", "Add note", note="<i>oil</i> changed", time="2026-01-03T12:00")
        expect(key).to_contain_text("Note, 2026-01-03 12:00: <i>oil</i> changed")
        for button, action, title, fields in [
            ("Dismiss", "Dismiss", "PD level dismissed", {"note": "a new coupler"}),
            (
                "Exclude period",
                "Exclude",
                "Data excluded",
                {"start": "2026-01-05T12:00", "end": "2026-01-09T00:00"},
            ),
        ]:
            act(page, button, action, **fields)
            expect(state).not_to_have_text("Warning")
            expect(key).to_contain_text(title)
            expect(page.locator(".trends .mark")).to_have_count(2)
            undo(page, title)
            expect(state).to_have_text("Warning")
        undo(page, "oil")
        expect(page.locator(".trends .mark")).to_have_count(0)


def test_an_alert_is_shelved_now_and_a_pattern_of_names_ahead_of_time(browser, warned):
    with visiting(browser, warned) as page:
        act(page, "Shelve ahead", "Shelve", asset="bay*", start="2040-05-01T08:00", hours="48")
        open_asset(page)
        expect(page.locator(".alert.act").first).to_contain_text("shelveduntil 2040-05-03 08:00")
        undo(page, "All alerts shelved")
        act(page, "Shelve", "Shelve", note="until <Monday>")
        alert = page.locator(".alert.warning")
        expect(alert).to_contain_text("Shelved until")
        expect(alert.locator("q")).to_have_text("until <Monday>")
        act(page, "Unshelve", "Unshelve")
        expect(alert).not_to_contain_text("Shelved until")
        act(page, "Shelve ahead", "Shelve")
        act(page, "Unshelve", "Unshelve")
        expect(alert).not_to_contain_text("Shelved until")


@pytest.mark.parametrize("action", ["Acknowledge", "Shelve"])
def test_a_dialog_opened_for_a_warning_does_not_silence_a_critical_alert(browser, warned, action):
    with visiting(browser, warned, "#/alerts") as page:
        press(page, action)
        fill(warned, [reading(1440 * day, NAME, qm_pos=510) for day in (8, 9)], LIMITS)
        press(page.get_by_role("dialog"), action)
        expect(page.locator("dialog .problem")).to_contain_text("critical")
        page.problems[:] = [each for each in page.problems if "400" not in each]
    assert not any(each["acknowledged"] or each["shelved_until"] for each in view(warned, "alerts"))


def test_an_event_must_be_chosen_shows_that_it_waits_and_is_undone(browser, warned):
    with visiting(browser, warned) as page:
        open_asset(page)
        press(page, "Record event")
        expect(page.get_by_label("What happened")).to_have_value("")
        page.get_by_label("What happened").select_option("breakdown")
        held, events = [], re.compile(r"/api/events\??$")
        page.route(events, lambda route: held.append(route))
        with page.expect_request(events):
            press(page.get_by_role("dialog"), "Record event")
        expect(page.get_by_role("button", name="Working…")).to_be_disabled()
        while not held:
            page.wait_for_timeout(10)
        held[0].continue_()
        expect(page.locator(".heading")).to_contain_text("Broken down")
        expect(page.locator(".mark-key")).to_contain_text("Breakdown, 2026-01-08")
        press(page, "Undo")
        confirm(page, "Undo event")
        expect(page.locator(".heading")).not_to_contain_text("Broken down")
    assert view(warned, "events") == []


def test_with_a_token_an_asset_is_renamed_and_after_a_question_deleted(browser, warned):
    with visiting(browser, warned, token="letmein") as page:
        open_asset(page)
        act(page, "Rename", "Rename", new_name="feeder #2")
        expect(page.locator("h1")).to_have_text("feeder #2")
        undo(page, "Renamed from")
        expect(page.locator("h1")).to_have_text(NAME)
        press(page, "Delete")
        expect(page.get_by_role("dialog")).to_contain_text("8 ")
        page.keyboard.press("Enter")
        expect(page.get_by_role("dialog")).to_have_count(0)
        assert view(warned, "asset", NAME)
        act(page, "Delete", "Delete for good")
        expect(page.get_by_text("This store has no assets")).to_be_visible()


def test_the_report_opens_for_a_period(browser, warned):
    with visiting(browser, warned) as page:
        with page.expect_popup() as opened:
            act(page, "Report", "Open report", start="2026-01-02", end="2026-01-07")
        for words in (NAME, "2026-01-02", "2026-01-07"):
            expect(opened.value.locator("body")).to_contain_text(words)
