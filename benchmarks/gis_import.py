"""How the time to import GIS layers grows with their size. Usage: python benchmarks/gis_import.py"""

import math
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely
from pyogrio.raw import write

import wdnkit

BLOCK_M = 100
ORIGIN = np.array([500_000.0, 5_000_000.0])


def save(path, layer, shapes, **columns):
    values = [np.full(len(shapes), value) for value in columns.values()]
    kind = shapes[0].geom_type
    write(path, shapely.to_wkb(shapes), values, list(columns), layer=layer, geometry_type=kind, crs="EPSG:32633")


def make_grid(path, pipe_count):
    """Streets with no names, ends or lengths, so that everything comes from the drawing."""
    side = math.ceil(math.sqrt(pipe_count / 2)) + 1
    corners = np.stack(np.meshgrid(range(side), range(side)), axis=-1) * BLOCK_M + ORIGIN
    along = np.stack([corners[:, :-1], corners[:, 1:]], axis=2).reshape(-1, 2, 2)
    across = np.stack([corners[:-1], corners[1:]], axis=2).reshape(-1, 2, 2)
    points = shapely.points(corners.reshape(-1, 2))
    save(path, "pipes", shapely.linestrings(np.vstack([along, across])), diameter=200, roughness=120, minor_loss=0)
    save(path, "junctions", points[1:], elevation=10, base_demand=0.01)
    save(path, "reservoirs", points[:1], base_head=60)


with tempfile.TemporaryDirectory() as folder:
    seconds = []
    for size in (50, 5_000, 50_000):  # the first only loads the libraries
        file = Path(folder) / f"grid{size}.gpkg"
        make_grid(file, size)
        start = time.perf_counter()
        network = wdnkit.read(file)
        seconds.append(time.perf_counter() - start)
        print(f"{len(network.pipes):>7,} pipes  {seconds[-1]:6.2f} s")
    print(f"ten times the pipes take {seconds[2] / seconds[1]:.1f} times as long")
