"""Writes an `.inp` file that EPANET 2.2 opens, unless the model needs 2.3."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.choices import ValveType
from wdnkit.errors import Notice, count, listing
from wdnkit.formats.inp.element_writer import ElementWriter
from wdnkit.formats.inp.engine_limits import FALLBACK_PATTERN, LONGEST_LINE
from wdnkit.formats.inp.extras import one_line, safe_labels, write_extras
from wdnkit.formats.inp.lines import EXTRAS
from wdnkit.formats.inp.pressure_units import units_read_alike
from wdnkit.formats.inp.settings_writer import SettingsWriter
from wdnkit.network.arrays import array_of
from wdnkit.network.curve_order import unused_disordered_curves, without_disordered_curves
from wdnkit.network.edits import Renaming, relabel, unused_name
from wdnkit.network.model import Network
from wdnkit.units import FileUnits

# Lines by the name of their section, in the order that they are written.
SectionLines = dict[str, list[str]]

# The sections kept as written that EPANET knows. Any others go after [END], where it does not look.
_KEPT_FOR_EPANET = ("REPORT", "LABELS", "BACKDROP")
_HELD_IN_TABLES = ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "DEMANDS", "STATUS", "PATTERNS")
_CONSTANT_PATTERN = (1.0,)


def inp_text(network: Network) -> tuple[str, list[Notice]]:
    """The whole file, and what its reader should know."""
    renaming = safe_labels(network)
    renamed = relabel(network, renaming)
    before_end = _epanet_sections(_as_epanet_takes_it(without_disordered_curves(renamed)), plain_times=False)
    after_end = {name: list(lines) for name, lines in network.other_sections.items() if name not in _KEPT_FOR_EPANET}
    after_end[EXTRAS] = write_extras(renamed, renaming)
    text = f"{_joined(before_end)}[END]\n\n{_joined(after_end)}"
    return text.rstrip() + "\n", _notices(network, renaming)


def engine_text(network: Network) -> str:
    """Only what affects a result."""
    renamed = relabel(network, safe_labels(network))
    taken = _as_epanet_takes_it(without_disordered_curves(renamed))
    sections = _result_sections(taken, _file_units(taken), aligned=False, plain_times=False)
    return _joined(sections) + "[END]\n"


def wntr_text(network: Network) -> str:
    """Only what WNTR reads, with times as it reads them to the second."""
    renamed = relabel(network, safe_labels(network))
    sections = _epanet_sections(_as_epanet_takes_it(without_disordered_curves(renamed)), plain_times=True)
    return _joined(sections) + "[END]\n"


def settings_sections(network: Network) -> SectionLines:
    """The sections that tables of elements have no columns for."""
    sections = _result_sections(_as_epanet_takes_it(network), _file_units(network), aligned=False, plain_times=True)
    settings = {name: lines for name, lines in sections.items() if name not in _HELD_IN_TABLES}
    return {"TITLE": _title_lines(network), **settings}


def needs_engine_2_3(network: Network) -> list[str]:
    """The features of a model that EPANET 2.2 lacks."""
    features = []
    if network.pipes.leak_area.any() or network.pipes.leak_expansion.any():
        features.append("pipe leakage")
    if (network.valves.type == ValveType.PCV.value).any():
        features.append("positional control valves")
    if not network.options.emitter_backflow and network.junctions.emitter.any():
        features.append("emitters without backflow")
    if any(not control.enabled for control in network.controls) or any(not rule.enabled for rule in network.rules):
        features.append("disabled controls or rules")
    if network.options.flow_units == "CMS":
        features.append("flows in m3/s")
    return features


def _notices(network: Network, renaming: Renaming) -> list[Notice]:
    notices = []
    replaced = [label for stand_ins in renaming for label in stand_ins]
    if replaced:
        message = (
            f"EPANET cannot take {count(len(replaced), 'label')} ({listing(replaced, most=3)}), so it sees stand-ins. "
            "wdnkit restores the labels when it reads the file."
        )
        notices.append(Notice("stand_in_labels", "info", message))
    disordered = unused_disordered_curves(network)
    if disordered:
        message = f"EPANET takes no curve whose x values fall, so unused ones are left out: {listing(disordered)}."
        notices.append(Notice("not_kept", "warning", message))
    units = units_read_alike(network)
    if units.pressure_units:
        message = "Pressures are written in kPa, since EPANET 2.2 and 2.3 read metres of this liquid differently."
        notices.append(Notice("pressure_units", "info", message))
    if units.specific_gravity != network.options.specific_gravity:
        message = (
            "EPANET 2.2 and 2.3 read this liquid's emitters differently, so they see a specific gravity of 1. Their "
            "heads are right, but their pumping energy is that of water. wdnkit reads the true value back."
        )
        notices.append(Notice("pressure_units", "warning", message))
    features = needs_engine_2_3(network)
    if features:
        notices.append(Notice("needs_epanet_2_3", "info", f"The file needs EPANET 2.3, for {', '.join(features)}."))
    if network.pumps.power_kw.notna().any() and not _file_units(network).is_us:
        message = (
            "EPANET 2.3.5 makes the constant-power pumps of SI files 34% too strong. EPANET 2.2 and wdnkit do not."
        )
        notices.append(Notice("power_pump", "warning", message))
    return notices


def _as_epanet_takes_it(network: Network) -> Network:
    """A network with the same demands, put in a way that EPANET neither refuses nor misreads."""
    return _with_default_pattern(_without_zero_multiplier(network))


def _without_zero_multiplier(network: Network) -> Network:
    """EPANET refuses a demand multiplier of zero, so the demands become zero instead."""
    if network.options.demand_multiplier != 0:
        return network
    options = replace(network.options, demand_multiplier=1.0)
    return network.replace(options=options, demands=network.demands.assign(base_lps=0.0))


def _with_default_pattern(network: Network) -> Network:
    """EPANET gives a demand without a pattern the default one, or else the one named 1. Keep constants constant."""
    default = _default_pattern_in_epanet(network)
    has_constant_demands = (array_of(network.demands, "pattern") == "").any()
    if default and has_constant_demands:
        default = _constant_pattern_label(network)
        network = network.replace(patterns={**network.patterns, default: _CONSTANT_PATTERN})
    if default == network.options.default_pattern:
        return network
    return network.replace(options=replace(network.options, default_pattern=default))


def _default_pattern_in_epanet(network: Network) -> str:
    for label in (network.options.default_pattern, FALLBACK_PATTERN):
        if label in network.patterns:
            return label
    return ""


def _constant_pattern_label(network: Network) -> str:
    """The label of a constant pattern that the network has, or else a free one."""
    constant = (label for label, multipliers in network.patterns.items() if multipliers == _CONSTANT_PATTERN)
    return next(constant, "") or unused_name("constant", network.patterns)


def _epanet_sections(network: Network, *, plain_times: bool) -> SectionLines:
    """Everything before [END], laid out for people to read."""
    # A line that starts with a bracket would open a section.
    title = [f"'{line}" if line.startswith("[") else line for line in _title_lines(network)]
    units = units_read_alike(network)
    elements = ElementWriter(network, units, aligned=True)
    sections = {
        "TITLE": title,
        **_result_sections(network, units, aligned=True, plain_times=plain_times),
        "TAGS": elements.tags(),
        "COORDINATES": elements.coordinates(),
        "VERTICES": elements.vertices(),
    }
    for name in _KEPT_FOR_EPANET:
        sections[name] = [line[:LONGEST_LINE] for line in network.other_sections.get(name, ())]
    return sections


def _result_sections(network: Network, units: FileUnits, *, aligned: bool, plain_times: bool) -> SectionLines:
    """The sections that affect a result."""
    elements = ElementWriter(network, units, aligned=aligned)
    settings = SettingsWriter(network, units, plain_times=plain_times)
    junctions, demands = elements.junctions_and_demands()
    return {
        "JUNCTIONS": junctions,
        "RESERVOIRS": elements.reservoirs(),
        "TANKS": elements.tanks(),
        "PIPES": elements.pipes(),
        "PUMPS": elements.pumps(),
        "VALVES": elements.valves(),
        "DEMANDS": demands,
        "STATUS": elements.statuses(),
        "PATTERNS": list(elements.patterns()),
        "CURVES": list(elements.curves()),
        "EMITTERS": elements.emitters(),
        "LEAKAGE": elements.leakage(),
        "QUALITY": elements.initial_quality(),
        "MIXING": elements.mixing(),
        "CONTROLS": list(settings.controls()),
        "RULES": list(settings.control_rules()),
        "ENERGY": list(settings.energy()),
        "SOURCES": list(settings.sources()),
        "REACTIONS": list(settings.reactions()),
        "TIMES": list(settings.times()),
        "OPTIONS": list(settings.options()),
    }


def _file_units(network: Network) -> FileUnits:
    """With pressures in psi or in metres, by the flow unit."""
    return FileUnits(network.options.flow_units, specific_gravity=network.options.specific_gravity)


def _title_lines(network: Network) -> list[str]:
    return [one_line(line) for line in network.title.split("\n") if line.strip()]


def _joined(sections: SectionLines) -> str:
    """The text of the sections that have lines."""
    return "".join(f"[{name}]\n" + "\n".join(lines) + "\n\n" for name, lines in sections.items() if lines)
