"""Notices on the keys of a study or a pack that are well formed, and yet decide nothing for this model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wdnkit.analysis.rules.limits import ANY_DIAMETER_MM, ANY_POPULATION, MODEL, Limit, Rule, coverage
from wdnkit.analysis.rules.pack_keys import key_notice
from wdnkit.analysis.rules.packs import STUDY, FigureName, general_pack
from wdnkit.analysis.rules.subjects import subjects_of
from wdnkit.choices import ScenarioKind
from wdnkit.errors import Notice, listing
from wdnkit.formats.toml import Document
from wdnkit.network.demands import service_junctions
from wdnkit.network.scenario import Scenario, stands_as_exported
from wdnkit.study.study import Study

_FACTORS = (FigureName.MAX_DAY, FigureName.PEAK_HOUR)


def pack_notices(study: Study) -> list[Notice]:
    """A pack serves many models, so its limit for a place or material that this one lacks is only noted."""
    notices = [*study.pack.notices, *_low_peak_hour(study)]
    lacking: dict[tuple[str, Rule], list[str]] = {}
    for limit in study.pack.limits:
        if limit.pack == STUDY or limit.rule is Rule.MATERIAL_DIAMETER or not (limit.is_local or limit.material):
            continue
        by_name = replace(limit, diameters_mm=ANY_DIAMETER_MM, dead_ended=None)
        if not _selects_any(by_name, study):
            lacking.setdefault((limit.pack, limit.rule), []).append(limit.place or limit.material)
    for (pack, rule), names in lacking.items():
        message = f"{pack} sets {rule} for {listing(dict.fromkeys(names))}, which selects nothing in this model."
        notices.append(Notice("unused_limit", "info", message))
    return notices


def study_notices(study: Study, document: Document, other_rules: str | None) -> list[Notice]:
    """`other_rules` is the pack that was asked for in place of the study's own."""
    keys = _StudyKeys(study, document)
    notices = [*keys.limits(), *keys.figures(), *keys.population(), *keys.zones(), *keys.tolerances()]
    if other_rules:
        notices += keys.kept_over_other_rules()
    return list(dict.fromkeys(notices))


def _low_peak_hour(study: Study) -> Iterator[Notice]:
    if study.pack.figures == general_pack().figures:
        return
    max_day, peak_hour = (study.criteria.peaking_factor(name) for name in _FACTORS)
    if peak_hour < max_day:
        message = (
            f"The peak_hour factor, {peak_hour:g}, is below the max_day factor, {max_day:g}. Both multiply the "
            "average demand, so the peak hour draws less than the maximum day. Raise peak_hour under [factors]."
        )
        yield Notice("odd_factors", "warning", message)


def _selects_any(limit: Limit, study: Study) -> bool:
    subjects = subjects_of(limit.rule, study.network, service_junctions(study.network))
    return bool(limit.selection(subjects.elements).any())


class _StudyKeys:
    def __init__(self, study: Study, document: Document) -> None:
        self._study = study
        self._file = study.file
        self._document = document
        self._own_limits = [limit for limit in study.pack.limits if limit.pack == STUDY]
        self._own_figures = [figure for figure in study.pack.figures if figure.pack == STUDY]
        self._kinds = {MODEL, *(scenario.kind for scenario in study.scenarios)}
        if self._file.fireflow:
            self._kinds.add(ScenarioKind.FIRE)

    def _notice(self, keys: tuple[str, ...], message: str) -> Notice:
        return key_notice(self._document, keys, message)

    def _note(self, keys: tuple[str, ...], message: str) -> Notice:
        return replace(self._notice(keys, message), severity="info")

    def limits(self) -> Iterator[Notice]:
        if not self._own_limits:
            return
        in_force = [limit for limit in self._study.criteria.limits if limit.pack == STUDY]
        for limit in self._own_limits:
            # Alternatives for other towns are ordinary, so long as one of them is for this town.
            has_alternative = any(other.rule is limit.rule and other.place == limit.place for other in in_force)
            if not has_alternative and limit.populations.has_people:
                yield self._notice(("limits", limit.rule), f"{limit.name} is not used, as {self._unmet(limit)}.")
        for limit in in_force:
            if reason := self._why_idle(limit):
                yield self._notice(("limits", limit.rule), f"{limit.name} {reason}")

    def _unmet(self, limit: Limit) -> str:
        criteria = self._study.criteria
        if not limit.populations.include(criteria.population):
            return f"it is not for {criteria.population_in_words()}"
        if limit.fire_protection:
            return "it needs fire protection, and there is neither a fire nor a hydrant"
        return "it is for networks without fire protection, and there is a fire or a hydrant"

    def _why_idle(self, limit: Limit) -> str:
        kinds = [kind for kind in limit.scenarios if kind in self._kinds]
        if not kinds:
            return f"applies in none of the study's scenarios. Add one of: {', '.join(limit.scenarios)}."
        subjects = subjects_of(limit.rule, self._study.network, service_junctions(self._study.network))
        if not limit.selection(subjects.elements).any():
            return f"selects no {subjects.noun} of the model."
        if not any(self._decides_somewhere(limit, kind) for kind in kinds):
            return "decides nothing: wherever it applies, another is stricter or replaces it."
        return ""

    def _decides_somewhere(self, limit: Limit, kind: str) -> bool:
        limit = replace(limit, severity=limit.severity_in(kind))
        limits = self._study.criteria.limits_on(limit.rule, kind)
        elements = subjects_of(limit.rule, self._study.network, service_junctions(self._study.network)).elements
        covered_by_limit = coverage(limits, elements)
        deciding = np.array(covered_by_limit[limits.index(limit)])
        for other, covered in zip(limits, covered_by_limit):
            if other.is_stricter_than(limit) and not other.is_milder_than(limit):
                deciding &= ~covered
        return bool(deciding.any())

    def figures(self) -> Iterator[Notice]:
        for name in dict.fromkeys(figure.name for figure in self._own_figures):
            keys = ("factors" if name in _FACTORS else "fire", name.value)
            criteria = self._study.criteria
            ranges = [figure.populations for figure in self._own_figures if figure.name is name]
            if not any(populations.include(criteria.population) for populations in ranges):
                yield self._notice(keys, f"it is not used, as it is not for {criteria.population_in_words()}.")
            elif not self._is_needed(name):
                yield self._note(keys, "none of the study's scenarios uses it.")

    def _is_needed(self, name: FigureName) -> bool:
        """Whether a scenario, the hydrant test or the outages take this figure from the rules."""
        supply_rule = Rule.FIRM_CAPACITY if name in _FACTORS else Rule.FIRE_STORAGE
        if self._study.criteria.limits_on(supply_rule, MODEL):
            return True
        scenarios = self._study.scenarios
        if self._file.outages:
            scenarios += self._found(self._file.outages.scenario)
        tests_hydrants = self._file.fireflow is not None
        if self._file.demand and name is not FigureName.FIRE_DURATION:
            return True  # the working of the demand shows it
        if name is FigureName.FIRE_DURATION:
            return tests_hydrants or any(scenario.has_fire for scenario in scenarios)
        if name is FigureName.FIRE_FLOW:
            if self._file.fireflow:
                return not self._file.fireflow.needed
            fires = [scenario for scenario in scenarios if scenario.has_fire and not scenario.fire]
            return any(scenario.model or not scenario.fire_flow for scenario in fires)
        if tests_hydrants:
            scenarios += self._found(ScenarioKind.MAX_DAY)
        bases = (ScenarioKind.MAX_DAY, ScenarioKind.FIRE) if name is FigureName.MAX_DAY else (ScenarioKind.PEAK_HOUR,)
        peaked = [scenario for scenario in scenarios if not stands_as_exported(scenario)]
        return any(scenario.base in bases and scenario.factor is None for scenario in peaked)

    def _found(self, name: str) -> list[Scenario]:
        """Nothing for a misspelt name, which is refused where it is used."""
        is_known = name in [*self._study.listed, *self._study.required, *ScenarioKind]
        return [self._study.find(name)] if is_known else []

    def population(self) -> Iterator[Notice]:
        if self._file.population and not self._file.demand and not self._depends_on_population():
            message = "no limit, factor or fire flow of this study depends on it. To set the demands, use [demand]."
            yield self._note(("population",), message)

    def _depends_on_population(self) -> bool:
        if any(limit.populations != ANY_POPULATION for limit in self._study.pack.limits):
            return True
        return any(self._is_needed(name) and self._study.criteria.varies_with_population(name) for name in FigureName)

    def zones(self) -> Iterator[Notice]:
        used = {limit.zone for limit in self._study.pack.limits}
        if self._file.fireflow and self._file.fireflow.zone:
            used.add(self._file.fireflow.zone)
        for zone, labels in self._file.zones.items():
            if not labels:
                yield self._notice(("zones", zone), "it lists no node. Add some, or remove it.")
            elif not zone or zone not in used:
                yield self._note(("zones", zone), "no limit names this zone.")

    def tolerances(self) -> Iterator[Notice]:
        if self._file.cross_check is None:
            return
        for key, text in self._file.cross_check.model_dump().items():
            if text.strip().startswith("-"):
                yield self._notice(("cross_check", key), "a tolerance holds both ways, so its sign is not used.")

    def kept_over_other_rules(self) -> Iterator[Notice]:
        kept = [*self._file.limits]
        kept += ["[factors]" if figure.name in _FACTORS else "[fire]" for figure in self._own_figures]
        if kept:
            pack = self._study.pack.name
            message = (
                f"The study's own {', '.join(dict.fromkeys(kept))} still take the place of {pack}'s. "
                f"To judge by {pack} alone, remove them from {self._document.path.name}."
            )
            yield Notice("own_limits", "warning", message)
