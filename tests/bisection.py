"""Available fire flow by plain cold-start bisection on EPANET: slow, and simple enough to trust."""

import ctypes

import numpy as np

import wdnkit
from reference import Epanet
from wdnkit.network.plant import plant_junctions
from wdnkit.network.pump_dead_ends import pump_dead_ends

CAP_LPS, RESIDUAL_M, SUCTION_LIFT_M = 200.0, 14.0, 8.0


def max_day_file(model, folder):
    """The model's maximum day with one constant demand at each junction."""
    network = wdnkit.solve(model, "max_day").network
    demands = network.demands.groupby("node", sort=False).base_lps.sum().reset_index()
    demands = demands.assign(pattern="", category="", fire=False)
    wdnkit.write(network.replace(demands=demands), folder / "max_day.inp")
    return folder / "max_day.inp"


def available_flows(path, labels):
    network = wdnkit.read(path)
    plant = plant_junctions(network)
    dead_ends = pump_dead_ends(network)
    with Epanet(path) as engine:
        elevation = engine.values("node", 0) * engine.metres
        base = engine.values("node", 1)
        pumps = engine.flows().index.get_indexer(network.pumps.index)

        def pressures():
            engine.call("initH", 10)
            engine.get(ctypes.c_long, "runH")
            return engine.values("node", 10) * engine.metres - elevation

        watched = (base > 0) & (pressures() >= RESIDUAL_M)

        is_junction = np.arange(len(base)) < len(plant)
        floor = np.zeros(len(base))
        floor[: len(plant)] = np.where(plant, -SUCTION_LIFT_M, 0.0)
        has_floor = is_junction & (pressures() >= floor)

        def holds(node, flow):
            engine.call("setnodevalue", node + 1, 1, ctypes.c_double(base[node] + flow / engine.litres))
            pressure = pressures()
            too_low = ((pressure < floor - 0.005) & has_floor)[: len(plant)]
            if too_low.any() and dead_ends.pumps_of:
                too_low &= ~dead_ends.behind_idle_pumps(engine.values("link", 8)[pumps] * engine.litres, len(plant))
            if too_low.any():
                return False
            return min(pressure[node], np.min(pressure[watched], initial=np.inf)) >= RESIDUAL_M

        before, index, flows = pressures(), {label: at for at, label in enumerate(engine.nodes)}, {}
        for label in labels:
            node = index[label]
            low, high = (
                (0.0, 0.0)
                if before[node] < RESIDUAL_M
                else (CAP_LPS, CAP_LPS)
                if holds(node, CAP_LPS)
                else (0.0, CAP_LPS)
            )
            while high - low > 0.1:
                middle = (low + high) / 2
                low, high = (middle, high) if holds(node, middle) else (low, middle)
            flows[label] = low
            engine.call("setnodevalue", node + 1, 1, ctypes.c_double(base[node]))
        return flows


def matching(found, expected):
    """Which labels are within 0.2 L/s or 0.5%."""
    return {label: abs(found[label] - flow) <= max(0.2, 0.005 * flow) for label, flow in expected.items()}
