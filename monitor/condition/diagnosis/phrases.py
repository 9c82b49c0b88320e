"""What is said about a diagnosis: advice, and the sentences that alerts and `basis` carry."""

from monitor.records.diagnosis import HARMFUL, SOURCE_NAMES, Diagnosis, Source

_ADVICE: dict[Source, str] = {
    "internal": "Discharges inside insulation erode it, and it does not heal. Follow the trend "
    "under like conditions, locate the source, and plan an off-line test if it grows.",
    "surface": "Surface discharges can lead to tracking. At the next outage, look for dirt, damp, "
    "white powder or burn marks on terminations and surfaces. Compare the trend with humidity.",
    "corona": "Corona in open air seldom harms insulation, but it can hide other discharges. Find "
    "the sharp point and round it off. In an enclosure or in gas-insulated plant, investigate it.",
    "floating": "A loose or unearthed metal part is sparking, which erodes it and fouls the gas or "
    "oil. Locate it soon, and check shields, bolts and earth connections.",
    "particle": "A loose particle can cause a flashover without further warning. Confirm it "
    "acoustically, and have it assessed soon.",
    "interference": "These pulses seem to come from outside the insulation, and may hide smaller "
    "discharges. Check that the phase is synchronised with the voltage. Then find their source, "
    "or gate them, and measure again.",
    "none": "Nothing to do. Discharges smaller than the noise would not show, so check the "
    "sensor's sensitivity now and then.",
    "unknown": "Do not take this as harmless. Look at the pattern, measure for longer or with less "
    "noise, and compare it with the other phases.",
}
_SIGNATURES: dict[Source, str] = {
    "internal": "Cavities give two like clusters, half a cycle apart.",
    "surface": "A surface gives unequal or peaked clusters of widely spread sizes.",
    "corona": "A sharp point gives like pulses at one voltage peak, and may give larger ones at "
    "the other.",
    "floating": "A sparking gap gives flat bands of like pulses.",
    "particle": "A particle strikes at any phase, with a size that follows the voltage.",
    "interference": "Interference ignores the phase, or draws narrow lines.",
    "none": "Noise is one band round the whole cycle.",
}


def weighing(chances: dict[Source, float], named: list[Source]) -> str:
    """The probabilities of these sources, and the pattern that the first of them gives."""
    # Simulated patterns cannot prove certainty.
    odds = ", ".join(
        f"{SOURCE_NAMES[each]} {min(round(100 * chances[each]), 99)} %"
        for each in dict.fromkeys(named)
    )
    return f"Probability: {odds}. {_SIGNATURES.get(named[0], '')}".strip()


def advice(source: Source, close: list[Source], others: list[Source]) -> str:
    """What to do about `source`, and about the harmful ones that are `close` to it."""
    words = [_ADVICE[source]]
    words += [
        f"It may instead be {SOURCE_NAMES[each]}. {_ADVICE[each]}"
        for each in close
        if each in HARMFUL and source != "unknown"
    ]
    if "unknown" in others:
        words.append("The other pulses are unexplained: measure again once it is gone.")
    return " ".join(words)


def several(source: Source, others: list[Source]) -> str:
    if not others:
        return ""
    *first, last = (SOURCE_NAMES[each] for each in (source, *others))
    return f"Several sources seem to be present: {', '.join(first)} and {last}."


def alert_note(diagnosis: Diagnosis | None) -> str:
    """A sentence for an alert's message, or "" where there is nothing to say."""
    if diagnosis is None or diagnosis.source in ("none", "unknown"):
        return ""
    names = " with ".join(
        SOURCE_NAMES[each] for each in (diagnosis.source, *diagnosis.also_present[:1])
    )
    return f"The pattern looks like {names}."


def change_note(before: Source | None, now: Source | None) -> str:
    """A sentence for `pattern_change`, or "" before the first diagnosis."""
    if now is None:
        return ""
    if before in (None, now):
        return f"It {'still ' if before else ''}looks like {SOURCE_NAMES[now]}."
    return f"It has changed from {SOURCE_NAMES[before or now]} to {SOURCE_NAMES[now]}."


def basis_note(diagnosis: Diagnosis | None) -> str:
    """A caveat for the life figures where the source is clearly not internal, or else ""."""
    if diagnosis is None or diagnosis.source in ("internal", "none", "unknown"):
        return ""
    if diagnosis.source == "surface" and "internal" in diagnosis.alternatives:
        return ""
    if "internal" in diagnosis.also_present:
        return ""
    return (
        f"The pattern looks like {SOURCE_NAMES[diagnosis.source]}, but the life laws describe "
        "internal discharges, so they may not apply."
    )
