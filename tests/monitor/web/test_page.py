"""What the page shows of a fleet and its assets, in headless Chromium."""

import re
import signal

import pytest
from playwright.sync_api import expect

from adapters.store import values
from adapters.store.database import connect, transaction
from tests.support.analyser import acquisition, send
from tests.support.browser import confirm, open_page, press, visiting
from tests.support.daemon import Daemon
from tests.support.servers import Mosquitto
from tests.support.sites import AWKWARD, BAY, reading, served
from tests.support.stores import at, configured, features, fill, opened, take, view

OVERFLOWING = """[...document.querySelectorAll("html, .card, figcaption, h3")]
    .some((node) => node.scrollWidth > node.clientWidth + 1)"""
RECORDING_PLOTS = """() => {
    window.plots = [];
    const construct = (made, given) => (plots[plots.length] = new made(...given));
    window.uPlot = new Proxy(uPlot, { construct });
}"""


def test_a_published_message_appears_and_its_alert_is_acknowledged(browser, tmp_path):
    name = "<i>bay \"1\" & 'B'"
    limit = '[assets."*".alerts]\nqm_warning = 100.0'
    pulses = {"q_pc": [500.0, -450.0] * 200, "phase_deg": [45.0, 225.0] * 200}
    with (
        Mosquitto(tmp_path) as broker,
        Daemon(tmp_path, broker, more=limit) as daemon,
        open_page(browser, f"http://127.0.0.1:{daemon.port}/") as page,
    ):
        expect(page.get_by_text("Waiting for the first acquisition")).to_be_visible()
        page.evaluate("window.neverReloaded = true")
        send(broker, f"pd/{name}/pulses", *(acquisition(n, **pulses) for n in range(30)))
        expect(page.locator("td.alerts")).to_contain_text("PD level")
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.locator("h1")).to_have_text(name)

        alert = page.locator(".alert", has_text="PD level")
        alert.get_by_role("button", name="Acknowledge").click()
        page.get_by_label("Note").fill("<b>seen</b>")
        confirm(page, "Acknowledge")
        expect(alert).to_contain_text("Acknowledged")
        expect(alert.locator("q")).to_have_text("<b>seen</b>")
        assert any(each["acknowledged"] for each in view(daemon.store, "alerts", name))
        assert page.evaluate("window.neverReloaded")
        assert page.problems == []

        daemon.stop(signal.SIGKILL)
        expect(page.locator("#banner")).to_contain_text("Disconnected")
        daemon.start()
        expect(page.locator("#source")).to_have_text("Live")


def test_the_fleet_is_ranked_searched_and_filtered(browser, fleet_store):
    with visiting(browser, fleet_store) as page:
        names, rows = page.locator("a.name"), page.locator("tbody tr")
        expect(names).to_have_text([AWKWARD, "worn", "calm", "uncalibrated", "broken"])
        expect(page.locator("main img")).to_have_count(0)
        expect(rows.filter(has_text="Simulated")).to_have_text([re.compile("worn")])
        expect(rows.nth(3)).to_contain_text("in mV")
        expect(rows.nth(4)).to_contain_text("Warned 4 min before the breakdown")
        page.get_by_role("button", name="Unknown").click()
        page.get_by_label("Search").fill("cal")
        expect(names).to_have_text(["calm", "uncalibrated"])
        names.first.click()
        expect(page.locator("h1")).to_have_text("calm")
        for come_back in (page.go_back, page.reload):
            come_back()
            expect(names).to_have_text(["calm", "uncalibrated"])
            expect(page.get_by_label("Search")).to_have_value("cal")
            expect(page.get_by_role("button", pressed=True)).to_contain_text("Unknown")
        page.get_by_role("link", name="Fleet").click()
        for words, found in [("PD level", [AWKWARD]), ("broken down", ["broken"]), ("nobody", [])]:
            page.get_by_label("Search").fill(words)
            expect(names).to_have_text(found)
        expect(page.get_by_text("No asset matches")).to_be_visible()


def test_alerts_are_filtered_by_severity(browser, fleet_store):
    with visiting(browser, fleet_store, "#/alerts") as page:
        press(page, "Critical")
        expect(page.locator(".alert .name")).to_have_text([AWKWARD])
        press(page, "Warning")
        press(page, "Resolved")
        page.reload()
        expect(page.locator(".alert .name").last).to_have_text(AWKWARD)
        expect(page.locator(".alert.critical")).to_have_count(0)


def test_a_single_acquisition_is_shown_once_and_is_not_called_sound(browser, tmp_path):
    fill(tmp_path, [features(0)])
    reason = view(tmp_path, "asset", "cell-1")["unknown"]
    with visiting(browser, tmp_path) as page:
        expect(page.locator("td.status")).to_have_text("Unknown")
        expect(page.locator("td.alerts")).to_contain_text(reason)
        page.get_by_role("link", name="cell-1").click()
        expect(page.locator(".note")).to_contain_text(reason, ignore_case=True)
        expect(page.locator("canvas:visible")).to_have_count(1)


def test_an_alert_shows_todays_figure_beside_its_date_and_says_when_it_is_in_doubt(
    browser, tmp_path
):
    limit = configured(assets={"*": {"alerts": {"qm_warning": 100.0}}})
    fill(
        tmp_path,
        [reading(1440 * day, qm_pos=q) for day, q in enumerate([164] * 3 + [210] * 3)],
        limit,
    )
    with visiting(browser, tmp_path, "#/asset?name=gen-1") as page:
        alert = page.locator(".alert", has_text="PD level")
        expect(alert.locator("time")).to_contain_text(re.compile("2026-01-0[12] 00:00UTC, fired"))
        expect(alert).to_contain_text("As of 2026-01-06 00:00: Qm is 210 mV")
        with opened(
            tmp_path, configured(assets={"*": {"alerts": {"qm_warning": 1e4}}})
        ) as pipeline:
            take(pipeline, [reading(1440 * 6, qm_pos=210)])
        expect(alert.locator(".tag.unknown")).to_have_text("In doubt")


def test_an_equipments_heading_is_that_of_its_worst_member_on_every_page(browser, tmp_path):
    hall = configured(assets={"*": {"equipment": "hall", "alerts": {"qm_critical": 500.0}}})
    levels = {f"P{number:02}": 900 if number == 14 else 10 for number in range(1, 15)}
    fill(
        tmp_path,
        [reading(m, name, qm_pos=qm) for m in (0, 1440) for name, qm in levels.items()],
        hall,
    )
    with visiting(browser, tmp_path, "#/equipment?name=hall") as page:
        expect(page.locator(".phases .card", has_text="P14")).to_contain_text("Critical")
        press(page, "Next")
        expect(page.locator(".phases .card")).to_have_count(2)
        expect(page.locator(".heading .state")).to_have_text("Critical")


def test_the_fleet_keeps_the_order_of_urgency_and_phases_stand_side_by_side(browser, plant_store):
    with visiting(browser, plant_store) as page:
        links = page.locator("a.equipment")
        expect(page.locator("a.name")).to_have_text(
            [a["asset"] for a in view(plant_store, "assets")]
        )
        page.evaluate(RECORDING_PLOTS)
        links.first.click()
        expect(page.locator("h1")).to_have_text(BAY)
        expect(page.locator(".panels b")).to_have_text(
            ["L1: bay/red", "L2: bay/blue", "L10: bay/amber"]
        )
        expect(page.locator(".chart h3")).to_contain_text(["Qm, L1", "Qm, L2", "Qm, L10"])
        tops = page.evaluate("""plots
            .filter((plot) => plot.root.closest("figure").textContent.startsWith("Qm"))
            .map((plot) => plot.scales.y.max)""")
        assert tops == [pytest.approx(800, rel=0.1)] * 3
        assert (
            len({canvas.bounding_box()["y"] for canvas in page.locator(".panels canvas").all()})
            == 1
        )


def test_an_asset_shows_its_diagnosis_noise_conditions_and_peers(browser, plant_store):
    with visiting(browser, plant_store, "#/asset?name=bay/blue") as page:
        for part, words in [
            (".diagnosis", "surface discharges, with corona"),
            (".diagnosis", "The halves are <i>unequal</i>.Advice. Clean the terminations."),
            (".diagnosis", "Also possible: internal discharges."),
            (".usual", "80 % load · 45 % humidity"),
            (".usual", "Qm+800 pC320 pC"),
            (".figures", "Clear of noise + / −50 / 12 /s"),
            (".figures", "Noise floor + / −0 / 64 pC"),
            (".heat-legend", "noise floor"),
            (".findings", "ranks 1 of 5 from the highest, at 4 times the median"),
        ]:
            expect(page.locator(part)).to_contain_text(words)
        page.get_by_role("link", name="cables").click()
        expect(page.locator(".peers td.qm")).to_have_text(
            [f"{q} pC" for q in (800, 200, 200, 100, 50)]
        )


def test_a_monitors_readings_fill_the_page_and_leave_no_panel_empty(browser, plant_store):
    with visiting(browser, plant_store) as page:
        for name, figure, charts in [
            ("peak", "Largest pulse7.5 mV", ["Largest pulse"]),
            ("gen/U", "Qm+124 mV", ["Qm", "Gas pressure"]),
        ]:
            page.get_by_role("link", name="Fleet").click()
            expect(page.locator("tr", has_text=name).locator(".sparkline path")).to_have_count(2)
            page.get_by_role("link", name=name).click()
            expect(page.locator(".figures")).to_contain_text(figure)
            expect(page.locator(".chart:visible h3")).to_have_text(charts)
            expect(page.locator(".patterns")).to_be_hidden()
            expect(page.locator(".figures")).not_to_contain_text(re.compile("–|null|NaN"))
        expect(page.locator(".note.warning")).to_contain_text(
            "invalid. The figures are those of 2026-01-01 00:04"
        )
        expect(page.locator(".remarks")).to_contain_text("6 readings · 2 invalid left out")


def test_a_plants_views_fit_a_phone(browser, plant_store):
    with visiting(browser, plant_store, width=360) as page:
        for link, words in [
            ("Fleet", "among peers"),
            (BAY, "Qm, L10"),
            ("bay/blue", "Expected"),
            ("cables", "Not compared"),
        ]:
            page.get_by_role("link", name=link).first.click()
            expect(page.locator("main")).to_contain_text(words)
            page.wait_for_function(f"() => !{OVERFLOWING}")


def test_every_view_fits_a_phone_in_the_dark(browser, fleet_store):
    with visiting(browser, fleet_store, width=360, color_scheme="dark") as page:
        for link, words in [
            ("bay/1", "Combined"),
            ("Alerts", "Negative decline"),
            ("Fleet", "No life estimate"),
            ("uncalibrated", "set pc_per_mv"),
        ]:
            page.get_by_role("link", name=link).first.click()
            expect(page.locator("main")).to_contain_text(words)
            page.wait_for_function(f"() => !{OVERFLOWING}")
        heights = [each.bounding_box()["height"] for each in page.get_by_role("button").all()]
        assert min(heights) >= 44
        assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(15, 20, 26)"


def test_many_assets_are_shown_a_page_at_a_time(browser, tmp_path):
    fill(tmp_path, [features(0, f"cell-{number:03}") for number in range(101)])
    with visiting(browser, tmp_path) as page:
        page.get_by_role("button", name="Next").click()
        expect(page.locator(".pager")).to_contain_text("51–100 of 101 assets")
        page.reload()
        expect(page.locator("a.name").first).to_have_text("cell-050")
        expect(page.locator("tbody tr")).to_have_count(50)
        page.get_by_label("Search").fill("099")
        expect(page.locator("a.name")).to_have_text(["cell-099"])


def test_a_store_whose_daemon_died_is_stale(browser, own_store):
    with connect(own_store) as database, transaction(database):
        values.put(database, "store", {"daemon_time_ns": at(10)})
    with visiting(browser, own_store) as page:
        expect(page.locator("#banner")).to_contain_text("Stale")
        expect(page.locator(".tag.stale")).to_have_count(4)


def test_a_store_whose_daemon_was_stopped_is_stale(browser, tmp_path):
    with opened(tmp_path, live=True) as pipeline:
        take(pipeline, [features(0)])
    with visiting(browser, tmp_path) as page:
        expect(page.locator("#banner")).to_contain_text("nothing new is being measured")


def test_the_banner_says_what_is_wrong_and_what_was_never_heard(browser, fleet_store):
    health = {"ok": False, "problems": {"modbus.<b>": "no answer"}, "warnings": ["gen-9 is mute"]}
    with (
        served(fleet_store, health=lambda: health) as site,
        open_page(browser, str(site.base_url)) as page,
    ):
        causes = page.locator("#banner small")
        expect(causes).to_have_text(["modbus.<b>: no answer", "gen-9 is mute"])
        health |= {"ok": True, "problems": {}}
        expect(causes).to_have_text(["gen-9 is mute"])
        health |= {"warnings": []}
        expect(page.locator("#banner")).to_be_empty()
