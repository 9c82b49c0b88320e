"""What alerts, life figures and advice say about a diagnosis."""

import pytest

from monitor.condition.diagnosis.phrases import advice, alert_note, basis_note, change_note
from monitor.records.diagnosis import Diagnosis


@pytest.mark.parametrize(
    ("found", "caveat"),
    [
        (Diagnosis(source="corona"), True),
        (Diagnosis(source="surface"), True),
        (Diagnosis(source="surface", alternatives=["internal"]), False),
        (Diagnosis(source="floating", also_present=["internal"]), False),
        (Diagnosis(source="internal"), False),
        (Diagnosis(source="unknown"), False),
        (None, False),
    ],
)
def test_the_life_laws_are_doubted_only_where_the_source_is_clearly_not_internal(found, caveat):
    assert ("life laws describe internal discharges" in basis_note(found)) == caveat


def test_the_sentences_for_alerts():
    mixed = Diagnosis(source="surface", also_present=["corona"])
    assert alert_note(mixed) == "The pattern looks like surface discharges with corona."
    assert alert_note(Diagnosis(source="none")) == ""
    assert change_note("internal", "corona") == "It has changed from internal discharges to corona."
    assert change_note("corona", "corona") == "It still looks like corona."


def test_the_advice_for_two_close_sources_fits_both():
    words = advice("internal", ["surface"], [])
    assert "off-line test" in words
    assert "tracking" in words
