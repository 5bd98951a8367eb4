"""Writes the sections that are not tables of elements: options, times, controls, rules, reactions and energy."""

from __future__ import annotations

from collections.abc import Iterator

from wdnkit.formats.inp.extras import one_word
from wdnkit.network.model import Network
from wdnkit.network.schema import ATTRIBUTE_KINDS, VALVE_SETTINGS
from wdnkit.network.settings import Action, Condition
from wdnkit.units import ENGINE_VISCOSITY, HOUR, FileUnits


def _hms(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


def _time_of_day(time_s: float) -> str:
    """With AM or PM, which every reader of the format takes."""
    if time_s >= 24 * HOUR:
        return _hms(time_s)
    half, within = divmod(round(time_s), 12 * HOUR)
    return f"{_hms(within + 12 * HOUR * (within < HOUR))} {'PM' if half else 'AM'}"


class SettingsWriter:
    def __init__(self, network: Network, units: FileUnits) -> None:
        self.network, self.units = network, units
        self._valve_types = dict(zip(network.valves.index, network.valves.type))

    def text(self, value: float, kind: str = "") -> str:
        return f"{value / self.units.size(kind):.12g}"

    def sections(self) -> dict[str, list[str]]:
        parts = {
            "CONTROLS": self.controls,
            "RULES": self.rules,
            "ENERGY": self.energy,
            "SOURCES": self.sources,
            "REACTIONS": self.reactions,
            "TIMES": self.times,
            "OPTIONS": self.options,
        }
        return {name: list(lines()) for name, lines in parts.items()}

    def _value(self, link: str, value: str | float) -> str:
        if isinstance(value, str):
            return value.upper()
        return self.text(value, VALVE_SETTINGS.get(self._valve_types.get(link, ""), ""))

    def _link_word(self, link: str) -> str:
        return "VALVE" if link in self._valve_types else "PUMP" if link in self.network.pumps.index else "PIPE"

    def controls(self) -> Iterator[str]:
        for control in self.network.controls:
            if control.trigger == "time":
                when = f"AT TIME {_hms(control.threshold)}"
            elif control.trigger == "clocktime":
                when = f"AT CLOCKTIME {_time_of_day(control.threshold)}"
            else:
                kind = "pressure" if control.node in self.network.junctions.index else "length"
                when = f"IF NODE {control.node} {control.trigger.upper()} {self.text(control.threshold, kind)}"
            link = control.action.link
            yield (
                f"LINK {link} {self._value(link, control.action.value)} {when}{'' if control.enabled else ' DISABLED'}"
            )

    def rules(self) -> Iterator[str]:
        names: set[str] = set()
        for rule in self.network.rules:
            name = one_word(rule.name).encode()[:31].decode(errors="ignore")
            name = f"{name[:6]}_{len(names) + 1}" if name in names else name
            names.add(name)
            yield f"RULE {name}"
            for number, condition in enumerate(rule.conditions):
                yield f"{condition.join if number else 'IF'} {self._condition(condition)}"
            for word, actions in (("THEN", rule.then), ("ELSE", rule.otherwise)):
                yield from (
                    f"{'AND' if number else word} {self._action(action)}" for number, action in enumerate(actions)
                )
            if rule.priority:
                yield f"PRIORITY {rule.priority:.12g}"
            if not rule.enabled:
                yield "DISABLED"

    def _action(self, action: Action) -> str:
        attribute = "STATUS" if isinstance(action.value, str) else "SETTING"
        return f"{self._link_word(action.link)} {action.link} {attribute} IS {self._value(action.link, action.value)}"

    def _condition(self, condition: Condition) -> str:
        attribute, value, relation, label = condition.attribute, condition.value, condition.relation, condition.label
        if isinstance(value, str) or attribute == "setting":
            shown = self._value(label, value)
            relation = {"=": "IS", "<>": "NOT"}.get(relation, relation) if attribute == "status" else relation
        elif attribute.endswith("time"):
            shown = {"time": _hms(value), "clocktime": _time_of_day(value)}.get(attribute, self.text(value / HOUR))
        else:
            shown = self.text(value, ATTRIBUTE_KINDS.get(attribute, ""))
        if condition.subject == "node":
            subject = f"{'TANK' if label in self.network.tanks.index else 'NODE'} {label}"
        else:
            subject = f"{self._link_word(label)} {label}" if condition.subject == "link" else "SYSTEM"
        return f"{subject} {attribute.upper()} {relation} {shown}"

    def energy(self) -> Iterator[str]:
        energy = self.network.energy
        yield f"GLOBAL EFFICIENCY {energy.efficiency:.12g}"
        yield f"GLOBAL PRICE {energy.price:.12g}"
        if energy.price_pattern:
            yield f"GLOBAL PATTERN {energy.price_pattern}"
        yield f"DEMAND CHARGE {energy.demand_charge:.12g}"

    def sources(self) -> Iterator[str]:
        for node, source in self.network.quality_sources.items():
            yield f"{node} {source.type} {source.strength:.12g} {source.pattern}".rstrip()

    def reactions(self) -> Iterator[str]:
        quality = self.network.quality
        wall = self.units.wall_size(quality.wall_order)
        yield f"ORDER BULK {quality.bulk_order:.12g}"
        yield f"ORDER TANK {quality.tank_order:.12g}"
        yield f"ORDER WALL {quality.wall_order:.12g}"
        yield f"GLOBAL BULK {quality.bulk_coefficient:.12g}"
        yield f"GLOBAL WALL {quality.wall_coefficient / wall:.12g}"
        yield f"LIMITING POTENTIAL {quality.limiting_potential:.12g}"
        yield f"ROUGHNESS CORRELATION {quality.roughness_correlation / wall:.12g}"

    def times(self) -> Iterator[str]:
        times = self.network.times
        yield f"DURATION {_hms(times.duration_s)}"
        yield f"HYDRAULIC TIMESTEP {_hms(times.hydraulic_step_s)}"
        if times.quality_step_s:
            yield f"QUALITY TIMESTEP {_hms(times.quality_step_s)}"
        if times.rule_step_s:
            yield f"RULE TIMESTEP {_hms(times.rule_step_s)}"
        yield f"PATTERN TIMESTEP {_hms(times.pattern_step_s)}"
        yield f"PATTERN START {_hms(times.pattern_start_s)}"
        yield f"REPORT TIMESTEP {_hms(times.report_step_s)}"
        yield f"REPORT START {_hms(times.report_start_s)}"
        yield f"START CLOCKTIME {_time_of_day(times.start_clock_s)}"
        yield f"STATISTIC {times.statistic}"

    def options(self) -> Iterator[str]:
        options, quality = self.network.options, self.network.quality
        yield f"UNITS {self.units.flow_units}"
        yield f"HEADLOSS {options.headloss}"
        yield f"SPECIFIC GRAVITY {options.specific_gravity:.12g}"
        relative = options.viscosity_m2s / ENGINE_VISCOSITY
        absolute = options.viscosity_m2s / self.units.size("length") ** 2
        yield f"VISCOSITY {relative if relative > 1e-3 else absolute:.12g}"
        yield f"TRIALS {options.trials}"
        yield f"ACCURACY {options.accuracy:.12g}"
        yield "UNBALANCED STOP" if options.extra_trials is None else f"UNBALANCED CONTINUE {options.extra_trials}"
        if options.default_pattern:
            yield f"PATTERN {options.default_pattern}"
        yield f"DEMAND MULTIPLIER {options.demand_multiplier:.12g}"
        yield f"EMITTER EXPONENT {options.emitter_exponent:.12g}"
        if not options.emitter_backflow and self.network.junctions.emitter.any():
            yield "BACKFLOW ALLOWED NO"
        if options.pressure_driven:
            minimum = options.minimum_pressure_m
            # EPANET wants a gap of 0.1 in the file's own unit, and rounding must not close it.
            required = max(options.required_pressure_m, minimum + 0.100000001 * self.units.size("pressure"))
            yield "DEMAND MODEL PDA"
            yield f"MINIMUM PRESSURE {self.text(minimum, 'pressure')}"
            yield f"REQUIRED PRESSURE {self.text(required, 'pressure')}"
            yield f"PRESSURE EXPONENT {options.pressure_exponent:.12g}"
        if options.head_error_m:
            yield f"HEADERROR {self.text(options.head_error_m, 'length')}"
        if options.flow_change_lps:
            yield f"FLOWCHANGE {self.text(options.flow_change_lps, 'flow')}"
        yield from (f"{name} {value:.12g}" for name, value in options.tuning.items() if value or name == "DAMPLIMIT")
        named = {
            "chemical": f"{one_word(quality.chemical)} {one_word(quality.unit)}",
            "trace": f"TRACE {quality.trace_node}",
        }
        yield f"QUALITY {named.get(quality.analysis, quality.analysis.upper())}"
        yield f"DIFFUSIVITY {quality.diffusivity:.12g}"
        yield f"TOLERANCE {quality.tolerance:.12g}"
