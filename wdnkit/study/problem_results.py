"""A problem's answer, by any engine, as a result with the problem's own nodes and pipes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from wdnkit.choices import Engine, HeadlossFormula
from wdnkit.network.description import describe
from wdnkit.network.model import Network
from wdnkit.network.schema import make_table
from wdnkit.solvers.engines import solve_steady
from wdnkit.solvers.hardy_cross.equivalent_network import equivalent_network
from wdnkit.solvers.hardy_cross.worksheet import Worksheet, link_table
from wdnkit.solvers.result import Result
from wdnkit.study.study_result import ModelCheck
from wdnkit.units import LITRE, MILLIMETRE


def network_of(sheet: Worksheet) -> Network:
    """The equivalent network, with the problem's notices before its own."""
    network = equivalent_network(sheet)
    about_problem = [
        one for one in sheet.problem.notices if one.code != "negative_pressure"
    ]  # a solve finds that again
    return network.replace(notices=(*about_problem, *network.notices))


def solve_problem(sheet: Worksheet, engine: Engine) -> Result:
    """Its `network` is the problem's outline."""
    outline = outline_of(sheet)
    nodes = sheet.nodes.loc[outline.node_ids].assign(unserved_lps=0.0)
    if engine is Engine.HARDY_CROSS:
        notices = sheet.problem.notices
        return Result(nodes, sheet.links, outline, engine.value, sheet.method, len(sheet.trials), notices)

    solved = solve_steady(network_of(sheet), engine)
    head_m = solved.nodes.head_m[nodes.index].where(nodes.head_m.notna())
    demand_lps = solved.nodes.demand_lps[nodes.index]
    nodes = nodes.assign(demand_lps=demand_lps, head_m=head_m, pressure_m=head_m - nodes.elevation_m)
    has_negative_pressure = (nodes.pressure_m < 0).any()  # and not only above an invented elevation
    notices = tuple(one for one in solved.notices if one.code != "negative_pressure" or has_negative_pressure)
    return replace(solved, nodes=nodes, links=_own_links(sheet, solved), network=outline, notices=notices)


def _own_links(sheet: Worksheet, solved: Result) -> pd.DataFrame:
    """The loss is the pipe's own, without any pump in it."""
    links = solved.links.loc[sheet.links.index]
    return link_table(sheet.problem, links.flow_lps.to_numpy() * LITRE).assign(headloss_m=links.headloss_m)


def outline_of(sheet: Worksheet) -> Network:
    """The problem's own nodes and pipes, with NaN for whatever it does not state. It is to show, and not to solve."""
    problem = sheet.problem
    equivalent = equivalent_network(sheet, draws_curves=False)
    places = pd.concat([equivalent.junctions[["x", "y"]], equivalent.reservoirs[["x", "y"]]])
    nodes = sheet.nodes.join(places)
    junctions = nodes[nodes.kind == "junction"]
    as_modelled = equivalent.pipes.reindex(sheet.links.index)
    pipes = sheet.links[["from", "to"]].assign(
        length_m=problem.length,
        diameter_mm=problem.diameter / MILLIMETRE,
        roughness=_stated_roughness(sheet, equivalent.options.headloss, as_modelled.roughness),
        minor_loss=as_modelled.minor_loss.fillna(0.0),
    )
    demands = [{"node": node, "base_lps": lps} for node, lps in junctions.demand_lps.items() if lps > 0]
    return Network(
        junctions=_table("junctions", junctions),
        reservoirs=_table("reservoirs", nodes[nodes.kind == "reservoir"]),
        pipes=_table("pipes", pipes),
        demands=make_table("demands", demands),
        options=equivalent.options,
        title=equivalent.title,
        origin=equivalent.origin,
        shown_in=equivalent.shown_in,
    )


def _stated_roughness(sheet: Worksheet, formula: HeadlossFormula, as_modelled: pd.Series) -> pd.Series | np.ndarray:
    problem = sheet.problem
    if formula is HeadlossFormula.DARCY_WEISBACH:
        return problem.relative_roughness * problem.diameter / MILLIMETRE
    return as_modelled.where(np.isfinite(problem.length))


def _table(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    return make_table(name, rows.to_dict("records"), list(rows.index))


def check_problem(sheet: Worksheet) -> ModelCheck:
    """Its reader has looked for the mistakes."""
    outline = outline_of(sheet)
    description = replace(describe(outline), length_m=float(sheet.problem.length.sum()))
    return ModelCheck(description, outline, sheet.problem.notices)
