"""Writes the sections that are not tables of elements: options, times, controls, rules, reactions and energy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from wdnkit.choices import QualityAnalysis, Subject, Trigger
from wdnkit.formats.inp.engine_limits import LARGEST_ABSOLUTE_DIFFUSIVITY, LARGEST_ABSOLUTE_VISCOSITY, LONGEST_LABEL
from wdnkit.formats.inp.extras import first_bytes, one_word
from wdnkit.formats.inp.time_spellings import exact_clock_time, exact_time, plain_time, time_with_am_or_pm
from wdnkit.network.arrays import array_of
from wdnkit.network.model import Network
from wdnkit.network.schema import ATTRIBUTE_KINDS, VALVE_SETTINGS
from wdnkit.network.settings import Action, Condition, Control, ControlRule
from wdnkit.units import ENGINE_DIFFUSIVITY, ENGINE_VISCOSITY, HOUR, FileUnits

# EPANET wants the required pressure 0.1 above the minimum in the file's own unit, and rounding must not close the gap.
_SAFE_PRESSURE_GAP = 0.100000001
_RULE_STEM = 6  # characters of up to four bytes, which leaves room in a label for a number
_STATUS_RELATIONS = {"=": "IS", "<>": "NOT"}


class SettingsWriter:
    """Each public method gives the lines of a section. `plain_times` is for readers that do not cut times short."""

    def __init__(self, network: Network, units: FileUnits, *, plain_times: bool) -> None:
        self._time = plain_time if plain_times else exact_time
        self._clock_time = plain_time if plain_times else exact_clock_time
        self._network = network
        self._units = units
        self._valve_types = dict(zip(network.valves.index, array_of(network.valves, "type")))

    def _in_file_units(self, value: float, kind: str) -> str:
        return f"{value / self._units.size(kind):.12g}"

    def _status_or_setting(self, link: str, value: str | float) -> str:
        if isinstance(value, str):
            return value.upper()
        kind = VALVE_SETTINGS.get(self._valve_types.get(link, ""), "")
        return self._in_file_units(value, kind)

    def _link(self, label: str) -> str:
        """A link as a control rule names it."""
        if label in self._valve_types:
            return f"VALVE {label}"
        if label in self._network.pumps.index:
            return f"PUMP {label}"
        return f"PIPE {label}"

    def controls(self) -> Iterator[str]:
        for control in self._network.controls:
            link = control.action.link
            line = f"LINK {link} {self._status_or_setting(link, control.action.value)} {self._trigger(control)}"
            yield line if control.enabled else f"{line} DISABLED"

    def _trigger(self, control: Control) -> str:
        if control.trigger == Trigger.TIME:
            return f"AT TIME {self._time(control.threshold)}"
        if control.trigger == Trigger.CLOCK_TIME:
            return f"AT CLOCKTIME {self._clock_time(control.threshold)}"
        kind = "pressure" if control.node in self._network.junctions.index else "length"
        return f"IF NODE {control.node} {control.trigger.upper()} {self._in_file_units(control.threshold, kind)}"

    def control_rules(self) -> Iterator[str]:
        names: set[str] = set()
        for rule in self._network.rules:
            name = first_bytes(one_word(rule.name), LONGEST_LABEL)
            if name in names:
                name = f"{name[:_RULE_STEM]}_{len(names) + 1}"
            names.add(name)
            yield f"RULE {name}"
            yield from self._clauses(rule)

    def _clauses(self, rule: ControlRule) -> Iterator[str]:
        for position, condition in enumerate(rule.conditions):
            word = "IF" if position == 0 else condition.join
            yield f"{word} {self._condition(condition)}"
        yield from self._actions("THEN", rule.then)
        yield from self._actions("ELSE", rule.otherwise)
        if rule.priority:
            yield f"PRIORITY {rule.priority:.12g}"
        if not rule.enabled:
            yield "DISABLED"

    def _actions(self, first_word: str, actions: Sequence[Action]) -> Iterator[str]:
        for position, action in enumerate(actions):
            word = first_word if position == 0 else "AND"
            attribute = "STATUS" if isinstance(action.value, str) else "SETTING"
            value = self._status_or_setting(action.link, action.value)
            yield f"{word} {self._link(action.link)} {attribute} IS {value}"

    def _condition(self, condition: Condition) -> str:
        relation = condition.relation
        if condition.attribute == "status" and isinstance(condition.value, str):
            relation = _STATUS_RELATIONS.get(relation, relation)
        return f"{self._subject(condition)} {condition.attribute.upper()} {relation} {self._tested_value(condition)}"

    def _subject(self, condition: Condition) -> str:
        label = condition.label
        if condition.subject == Subject.NODE:
            return f"TANK {label}" if label in self._network.tanks.index else f"NODE {label}"
        if condition.subject == Subject.LINK:
            return self._link(label)
        return "SYSTEM"

    def _tested_value(self, condition: Condition) -> str:
        attribute = condition.attribute
        value = condition.value
        if isinstance(value, str) or attribute == "setting":
            return self._status_or_setting(condition.label, value)
        if attribute in ("time", "clocktime"):
            return self._time(value)
        if attribute in ("filltime", "draintime"):
            return f"{value / HOUR:.12g}"
        return self._in_file_units(value, ATTRIBUTE_KINDS.get(attribute, ""))

    def energy(self) -> Iterator[str]:
        energy = self._network.energy
        yield f"GLOBAL EFFICIENCY {energy.efficiency:.12g}"
        yield f"GLOBAL PRICE {energy.price:.12g}"
        if energy.price_pattern:
            yield f"GLOBAL PATTERN {energy.price_pattern}"
        yield f"DEMAND CHARGE {energy.demand_charge:.12g}"
        pumps = self._network.pumps
        columns = [array_of(pumps, name).tolist() for name in ("efficiency_curve", "energy_price", "price_pattern")]
        for label, efficiency_curve, energy_price, price_pattern in zip(pumps.index, *columns):
            if efficiency_curve:
                yield f"PUMP {label} EFFIC {efficiency_curve}"
            if pd.notna(energy_price):
                yield f"PUMP {label} PRICE {energy_price:.12g}"
            if price_pattern:
                yield f"PUMP {label} PATTERN {price_pattern}"

    def sources(self) -> Iterator[str]:
        for node, source in self._network.quality_sources.items():
            yield f"{node} {source.type} {source.strength:.12g} {source.pattern}".rstrip()

    def reactions(self) -> Iterator[str]:
        network = self._network
        quality = network.quality
        wall_size = self._units.wall_size(quality.wall_order)
        yield f"ORDER BULK {quality.bulk_order:.12g}"
        yield f"ORDER TANK {quality.tank_order:.12g}"
        yield f"ORDER WALL {quality.wall_order:.12g}"
        yield f"GLOBAL BULK {quality.bulk_coefficient:.12g}"
        yield f"GLOBAL WALL {quality.wall_coefficient / wall_size:.12g}"
        yield f"LIMITING POTENTIAL {quality.limiting_potential:.12g}"
        yield f"ROUGHNESS CORRELATION {quality.roughness_correlation / wall_size:.12g}"
        yield from _element_reactions("BULK", network.pipes, "bulk_coefficient")
        yield from _element_reactions("WALL", network.pipes, "wall_coefficient", wall_size)
        yield from _element_reactions("TANK", network.tanks, "bulk_coefficient")

    def times(self) -> Iterator[str]:
        times = self._network.times
        yield f"DURATION {plain_time(times.duration_s)}"
        yield f"HYDRAULIC TIMESTEP {plain_time(times.hydraulic_step_s)}"
        if times.quality_step_s:
            yield f"QUALITY TIMESTEP {plain_time(times.quality_step_s)}"
        if times.rule_step_s:
            yield f"RULE TIMESTEP {plain_time(times.rule_step_s)}"
        yield f"PATTERN TIMESTEP {plain_time(times.pattern_step_s)}"
        yield f"PATTERN START {plain_time(times.pattern_start_s)}"
        yield f"REPORT TIMESTEP {plain_time(times.report_step_s)}"
        yield f"REPORT START {plain_time(times.report_start_s)}"
        yield f"START CLOCKTIME {time_with_am_or_pm(times.start_clock_s)}"
        yield f"STATISTIC {times.statistic}"

    def options(self) -> Iterator[str]:
        options = self._network.options
        yield f"UNITS {self._units.flow_units}"
        if self._units.pressure_units:
            yield f"PRESSURE {self._units.pressure_units}"
        yield f"HEADLOSS {options.headloss}"
        yield f"SPECIFIC GRAVITY {self._units.specific_gravity:.12g}"
        yield f"VISCOSITY {self._viscosity():.12g}"
        yield f"TRIALS {options.trials}"
        yield f"ACCURACY {options.accuracy:.12g}"
        if options.extra_trials is None:
            yield "UNBALANCED STOP"
        else:
            yield f"UNBALANCED CONTINUE {options.extra_trials}"
        yield from self._demand_options()
        if options.head_error_m:
            yield f"HEADERROR {self._in_file_units(options.head_error_m, 'length')}"
        if options.flow_change_lps:
            yield f"FLOWCHANGE {self._in_file_units(options.flow_change_lps, 'flow')}"
        for name, value in options.tuning.items():
            if value or name == "DAMPLIMIT":  # the only one for which zero is a usual value
                yield f"{name} {value:.12g}"
        yield from self._quality_options()

    def _viscosity(self) -> float:
        """Relative to water's, unless that is so small that EPANET would take it for a value in the file's units."""
        viscosity_m2s = self._network.options.viscosity_m2s
        relative = viscosity_m2s / ENGINE_VISCOSITY
        if relative > LARGEST_ABSOLUTE_VISCOSITY:
            return relative
        return viscosity_m2s / self._units.size("length") ** 2

    def _diffusivity(self) -> float:
        """Like the viscosity, but relative to chlorine's."""
        relative = self._network.quality.diffusivity
        if relative > LARGEST_ABSOLUTE_DIFFUSIVITY:
            return relative
        return relative * ENGINE_DIFFUSIVITY / self._units.size("length") ** 2

    def _demand_options(self) -> Iterator[str]:
        options = self._network.options
        if options.default_pattern:
            yield f"PATTERN {options.default_pattern}"
        yield f"DEMAND MULTIPLIER {options.demand_multiplier:.12g}"
        yield f"EMITTER EXPONENT {options.emitter_exponent:.12g}"
        if not options.emitter_backflow and array_of(self._network.junctions, "emitter").any():
            yield "BACKFLOW ALLOWED NO"
        if options.pressure_driven:
            gap_m = _SAFE_PRESSURE_GAP * self._units.size("pressure")
            required_m = max(options.required_pressure_m, options.minimum_pressure_m + gap_m)
            yield "DEMAND MODEL PDA"
            yield f"MINIMUM PRESSURE {self._in_file_units(options.minimum_pressure_m, 'pressure')}"
            yield f"REQUIRED PRESSURE {self._in_file_units(required_m, 'pressure')}"
            yield f"PRESSURE EXPONENT {options.pressure_exponent:.12g}"

    def _quality_options(self) -> Iterator[str]:
        quality = self._network.quality
        if quality.analysis == QualityAnalysis.CHEMICAL:
            yield f"QUALITY {one_word(quality.chemical)} {one_word(quality.unit)}"
        elif quality.analysis == QualityAnalysis.TRACE:
            yield f"QUALITY TRACE {quality.trace_node}"
        else:
            yield f"QUALITY {quality.analysis.upper()}"
        yield f"DIFFUSIVITY {self._diffusivity():.12g}"
        yield f"TOLERANCE {quality.tolerance:.12g}"


def _element_reactions(keyword: str, table: pd.DataFrame, column: str, size: float = 1.0) -> Iterator[str]:
    """For the elements that have a coefficient of their own. `size` is table units per file unit."""
    coefficients = array_of(table, column, float) / size
    for row in np.flatnonzero(~np.isnan(coefficients)).tolist():
        yield f"{keyword} {table.index[row]} {coefficients[row]:.12g}"
