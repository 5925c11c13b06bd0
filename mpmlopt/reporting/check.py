"""The result of a check, as text and JSON."""

from typing import Any

from mpmlopt.reporting.report import Report
from mpmlopt.reporting.run import describe, energy_fields, verdict_rows
from mpmlopt.runs.check import Check
from mpmlopt.runs.verdict import DECAYS, GROWS, STALLS

_ADVICE = {
    DECAYS: "A finite run is evidence, not proof: another grid or layer can behave otherwise.",
    STALLS: "Do not rely on this layer. Run for longer with --duration, or raise the ratios.",
    GROWS: "This layer is unstable. Raise the ratio of the face where it grows.",
}


def report(check: Check) -> Report:
    """The set-up, the verdict, and what to make of it."""
    notes = [_ADVICE[check.verdict]]
    if check.verdict != GROWS and check.run.duration < 0.99 * check.usual_duration:
        notes.append(
            f"This run is shorter than the {check.usual_duration:.3g} s that slow growth may need."
        )
    rows = verdict_rows(check.run)
    return Report([check.subject, *describe(check.run)], rows[0], rows[1:], notes)


def fields(check: Check) -> dict[str, Any]:
    """The keys of `check --json`."""
    return {"subject": check.subject, **energy_fields(check.run, curve=True)}
