"""The words for each kind of problem, and what is usually done about it."""

from __future__ import annotations

from typing import NamedTuple

from wdnkit.analysis.problems.evidence import Evidence, Symptom
from wdnkit.analysis.problems.problem_record import Cause, Problem
from wdnkit.analysis.rules.limits import Rule


class RuleWords(NamedTuple):
    """`title` follows a count of the `noun`."""

    noun: str
    title: str
    cause: str
    cure: str


SYMPTOM_WORDS = {
    Symptom.UNSERVED: "demand unserved at {}",
    Symptom.LOW_PRESSURE: "low pressure at {}",
    Symptom.WEAK_HYDRANT: "too little fire flow at {}",
    Symptom.HIGH_PRESSURE: "high pressure at {}",
    Symptom.OVERLOAD: "overload in {}",
}
_SLOW = "They are larger than their everyday flow needs, as mains that must carry a fire usually are."
_FLUSH = "Flush them from time to time, or use smaller pipes where the fire flow allows."
RULE_WORDS = {
    Rule.MIN_VELOCITY: RuleWords("pipe", "below the minimum velocity", _SLOW, _FLUSH),
    Rule.MIN_GRADIENT: RuleWords("pipe", "below the minimum gradient", _SLOW, _FLUSH),
    Rule.MIN_DIAMETER: RuleWords(
        "pipe", "under the minimum size", "The rules ask for larger mains.", "Relay them in the minimum size."
    ),
    Rule.SMALL_PIPE_LENGTH: RuleWords(
        "run", "of small pipe longer than allowed", "Small pipes serve too far.", "Relay them larger, or loop them."
    ),
    Rule.CROSS_MAIN_SPACING: RuleWords(
        "main", "too long without a cross main", "The grid is wide.", "Add cross mains as the streets allow."
    ),
    Rule.DEAD_END: RuleWords(
        "dead end", "where water stagnates", "They are fed from one side.", "Loop them, or fit washouts."
    ),
    Rule.MATERIAL_DIAMETER: RuleWords(
        "pipe", "in a size unusual for the material", "The size or the material may be wrong.", "Check both."
    ),
    Rule.VALVE_CHAMBER: RuleWords("valve", "large enough to need a chamber", "They are large.", "Allow for chambers."),
    Rule.TANK_RECOVERY: RuleWords(
        "tank",
        "not recovering over the day",
        "More is drawn than is put back.",
        "Pump for longer, or enlarge the pumps or the main that fill them.",
    ),
    Rule.FIRE_STORAGE: RuleWords(
        "zone",
        "short of fire storage",
        "The tanks hold less than a fire takes.",
        "Add storage, or a supply that a fire can draw on.",
    ),
    Rule.FIRM_CAPACITY: RuleWords(
        "pump station",
        "short with the largest pump out",
        "The other pumps cannot meet the demand.",
        "Add a standby pump.",
    ),
    Rule.MAX_WATER_AGE: RuleWords(
        "place",
        "with water that is too old",
        "Water lingers in tanks or in mains with little flow.",
        "Cycle the tanks more deeply, loop dead ends, or flush.",
    ),
    Rule.OUTAGE: RuleWords(
        "outage", "doing more harm than allowed", "Customers depend on one main.", "Add a second feed, or more valves."
    ),
}
_CURES = {
    Cause.CUT_OFF: "Give the area an open path from a source.",
    Cause.CLOSED_LINK: "Open them, unless they are meant to be closed.",
    Cause.STOPPED_PUMP: "Start them, or give them controls.",
    Cause.IDLE_LINK: "Name them under open in the scenarios where they would be running.",
    Cause.WEAK_PUMP: "Add a pump or use a larger one, or store water in its zone.",
    Cause.VALVE_SETTING: "Open the valve further, or fit a larger one.",
    Cause.HEAD_LOSS: "Enlarge or twin these pipes, or close a loop around them.",
    Cause.NO_HYDRANT: "Mark the real hydrants, or relay these pipes if they must carry a fire flow.",
    Cause.HIGH_GROUND: "Serve this ground from a higher zone or a booster, or waive it if nobody is supplied there.",
    Cause.LOW_GROUND: "Divide the zone with pressure-reducing valves, or fit one on each service and waive it.",
    Cause.EMPTY_TANK: "Refill the tank sooner or faster, or enlarge it.",
    Cause.LATER_IN_A_FIRE: "Add storage, or keep the pumps running in a fire.",
    Cause.SUCTION: "Check that each pump has the suction head that it needs.",
}


def usual_cure(evidence: Evidence, problem: Problem) -> str:
    if problem.cause in (Cause.RULE, Cause.SMALL_PIPES):
        return RULE_WORDS[Rule(evidence.findings.rule[problem.rows[0]])].cure
    return _CURES.get(problem.cause, "Read its findings one by one.")
