"""`pdlife fit`: its output, the tables it takes, its pictures and its refusals."""

from xml.etree import ElementTree

import numpy as np
import pytest

from prognosis.lifetest.catalogue import MODELS
from tests.support.life_tests import OIL_PAPER, inspected, seeded_test, write_table

THESIS = ("fit", OIL_PAPER, "--time", "time", "--stress", "field")
SINE = (*THESIS, "--where", "waveform=50 Hz")


@pytest.fixture
def fit_text(pdlife, tmp_path):
    def run(text, options=""):
        path = tmp_path / "lives.csv"
        path.write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return pdlife("fit", path, "--time", "t", *options.split(), "--json")

    return run


def test_json_has_the_promised_keys(pdlife):
    found = pdlife(*SINE, "--model", "inverse-power", "--at", "30", "--json").json
    assert found["model"] == "inverse-power"
    assert (found["log_likelihood"], found["aic"]) == pytest.approx((-556.9824, 1119.9648))
    exponent = [found["parameters"]["n"][key] for key in ("value", "low", "high")]
    assert exponent == pytest.approx([9.3841, 8.49, 10.28], abs=5e-3)
    assert found["levels"][-1]["parameters"] == pytest.approx(
        {"scale": 51.68, "shape": 2.370}, rel=2e-4
    )
    assert [life["percent"] for life in found["lives"]] == [1, 10, 50]
    assert found["mechanisms"] == ["discharge in a void", "treeing"]


def test_people_get_tables_and_warnings(pdlife):
    out = pdlife(*SINE, "--at", "10", "--percent", "50", "--distribution-free").out
    for text in ("59 specimens", "9.384", "distribution-free", "shape changes", "far extrapol"):
        assert text in out


def test_bursts_cannot_be_shown_to_shorten_life(pdlife):
    comparison = pdlife(*THESIS, "--group", "waveform", "--json").json["comparison"]
    exponents = [group["parameters"]["n"]["value"] for group in comparison["groups"].values()]
    assert exponents == pytest.approx([9.3841, 9.4681], abs=1e-4)
    ratio = comparison["life_ratios"]["50 Hz + bursts"]
    assert ratio["value"] < 1 < ratio["high"]
    assert comparison["same_model"]["p_value"] > 0.05


def test_all_ranks_the_models_and_warns_where_they_part(pdlife):
    found = pdlife(*SINE, "--model", "all", "--given", "mu=1", "--at", "10", "--json").json
    ranks = {rank["model"]: rank for rank in found["ranking"]}
    assert found["model"] == found["ranking"][0]["model"]
    assert ranks["inverse-power"]["aic"] == pytest.approx(1119.9648)
    assert ranks["exponential"]["aic"] > 1125
    assert all(rank["aic"] or rank["note"] for rank in ranks.values())
    infinite = ranks["inverse-power-threshold"]["median_life"]
    assert (infinite["value"], "no ageing" in infinite["note"]) == (None, True)
    assert "inverse-power gives the shortest" in found["warnings"][-1]


def test_a_ranking_for_people(pdlife, tmp_path):
    table = write_table(tmp_path / "t.csv", hours=[5, 7, 60, 90], c=[200, 200, 150, 150])
    out = pdlife("fit", table, "--time", "hours", "--temperature", "c", "--model", "all").out
    for text in ("eyring", "Not ranked: reversible", "temperature_index_c"):
        assert text in out


def test_the_catalogue_is_listed(pdlife):
    assert [each["name"] for each in pdlife("fit", "--list", "--json").json] == list(MODELS)
    assert "Tanaka and Greenwood" in pdlife("fit", "--list").out
    for name in MODELS:
        assert MODELS[name].parameters[0] in pdlife("fit", "--list", "--model", name).out


@pytest.mark.parametrize(
    ("failed", "survived", "options"),
    [
        ("1", "0", ""),
        ("TRUE", "FALSE", ""),
        ("F", "S", ""),
        ("Failed", "right-censored", ""),
        ("breakdown", "still running", ""),
        ("fail", "OK", ""),
        ("uncensored", "censored", ""),
        ("puncture", "Suspended", ""),
        ("2", "1", "--mode 2"),
        ("Durchschlag", "läuft", "--mode durchschlag"),
    ],
)
def test_words_for_status_and_counts(fit_text, failed, survived, options):
    rows = "|".join(f"{time},{failed},1" for time in range(1, 6))
    found = fit_text(f"t,f,k|{rows}|6,{survived},100", f"--failed f --count k {options}").json
    parameters = {name: each["value"] for name, each in found["parameters"].items()}
    assert parameters == pytest.approx({"shape": 1.21554, "scale": 71.8322}, rel=1e-5)


@pytest.mark.parametrize(("failed", "survived"), [(1, 0), ("Failed", "Suspended")])
def test_a_plain_status_column_is_used_without_being_named(fit_text, failed, survived):
    table = f"t,status|1,{failed}|2,{failed}|4,{survived}"
    assert (
        fit_text(table).json["parameters"] == fit_text(table, "--failed status").json["parameters"]
    )


def test_another_status_column_draws_a_warning(fit_text):
    assert "add --failed" in fit_text("t,status|1,seen|2,seen|4,lost").json["warnings"][0]


def test_inspections_with_open_ends(pdlife, tmp_path):
    """The value is that of lifelines, as in the tests of the fitter."""
    life, kv, celsius = seeded_test()
    before, found = inspected(life, [1, 10, 100, 1000])
    ends = {"a": [x or "" for x in before], "b": [x if x < np.inf else "" for x in found]}
    table = write_table(tmp_path / "t.csv", **ends, kv=kv, c=celsius)
    options = ("--time", "b", "--after", "a", "--stress", "kv", "--temperature", "c", "--json")
    assert pdlife("fit", table, *options).json["log_likelihood"] == pytest.approx(-42.54753)


def test_temperatures_in_kelvin_and_fahrenheit(fit_text):
    def fitted(header, hot, warm):
        table = f"t,{header}|5,{hot}|7,{hot}|60,{warm}|90,{warm}"
        return fit_text(table, "--temperature 2 --time-unit days").json

    celsius = fitted("temp", 200, 150)
    for other in (fitted("temp (K)", 473.15, 423.15), fitted("temp [°F]", 392, 302)):
        for name, each in celsius["derived"].items():
            assert other["derived"][name]["value"] == pytest.approx(each["value"], rel=1e-5)
        assert other["warnings"] == celsius["warnings"]
    assert "for kelvin" in fitted("temp", 473.15, 423.15)["warnings"][0]


def test_other_conditions_come_from_a_column_or_one_value(fit_text):
    table = "t,kv,f|80,1,50|120,1,50|8,1,500|12,1,500|10,2,50|15,2,50"
    found = fit_text(table, "--stress kv --column frequency_hz=f").json["parameters"]
    assert (found["n"]["value"], found["frequency_exponent"]["value"]) == pytest.approx((3, 1))
    options = "--stress kv --model crine --given temperature_c=25 --where f=50 --time-unit"
    energies = [
        fit_text(table, f"{options} {unit}").json["parameters"]["activation_energy_ev"]["value"]
        for unit in ("s", "h")
    ]
    assert energies[1] - energies[0] == pytest.approx(0.025693 * np.log(3600), rel=1e-3)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t|5|0|3", "", "lives.csv, line 3: the time is 0"),
        ("t,v|5,1|4,2|-3,2", "--where v=2", "line 4: the time is -3"),
        ("t,v|5,1|soon,2", "", "line 3: 't' is 'soon'"),
        ("t,v", "", "no rows"),
        ("time,v|5,1", "--time tme", "did you mean 'time'"),
        ("t,f|13760,1|13467,0|12011,0|7798,0|7928,0", "--failed f", "no finite fit"),
        ("t,f|5,2|6,1", "--failed f", "--mode"),
        ("t,f|5,puncture|6,censored|7,censord", "--failed f", "says neither"),
        ("t,f|5,puncture|6,censored|7,test stopped", "--failed f", "says neither"),
        (
            "t,f|5,puncture|6,censored|7,left-censored",
            "--failed f",
            "'puncture', which says neither",
        ),
        ("t,censored|5,0|6,1|7,0", "--failed censored", "survivors or failures"),
        ("t,f|5,a|6,b", "--failed f --mode c", "has no 'c'"),
        ("t,k|5,1|6,1.5", "--count k", "line 3"),
        ("t,v|5,1|6,2", "--where v=3", "no row is left"),
        ("t,v|5,1|6,2", "--stress v --model arrhenius", "add --temperature COL"),
        ("t,v|5,1|6,2", "--given n", "a name, =, and a value"),
        ("t,v|5,1|6,2", "--at 3", "--stress or --temperature"),
        ("t,v|5,2|7,2|60,1|90,1", "--stress v --percent 5", "need --at"),
        ("t,v|5,1|6,2", "--time-unit moons", "use s, min, h"),
        ("t,v|5,1|6,2", "--plot fit.jpg", ".png or .svg"),
    ],
)
def test_bad_input_names_the_place_and_the_cure(fit_text, text, options, message):
    outcome = fit_text(text, options)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_two_stresses_get_all_three_pictures(pdlife, tmp_path):
    life, kv, celsius = seeded_test()
    columns = {"t": np.minimum(life, 300), "f": life < 300, "$<U> (kV)$": kv, "c": celsius}
    table, picture = write_table(tmp_path / "t.csv", **columns), tmp_path / "fit.svg"
    options = ("--time", "t", "--failed", "f", "--stress", "3", "--temperature", "c")
    assert pdlife("fit", table, *options, "--plot", picture).code == 0
    text = "".join(ElementTree.parse(picture).getroot().itertext())
    for label in ("95 % bounds", "10 and 90 %", "Surface of median", "survived", "$<U> (kV)$"):
        assert label in text


def test_groups_and_thresholds_are_drawn(pdlife, tmp_path):
    options = ("--group", "waveform", "--model", "inverse-power-threshold", "--at", "5")
    outcome = pdlife(*THESIS, *options, "--given", "threshold=12", "--plot", tmp_path / "fit.png")
    assert "share all parameters" in outcome.out
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
