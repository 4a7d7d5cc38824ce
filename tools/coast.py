"""python tools/coast.py land-10m.json: make the package's finer outline of the land, for maps of a city or a region.

The input is from the npm package world-atlas 2.0.2 (ISC licence), which holds Natural Earth's 1:10m data
(public domain).
"""

import json
import sys
from pathlib import Path

import numpy as np

OUT = Path(__file__).parent.parent / "src/siting/report/assets/coast.npz"

topology = json.loads(Path(sys.argv[1]).read_text())
arcs = [np.cumsum(arc, axis=0) for arc in topology["arcs"]]
polygons = [each for shape in topology["objects"]["land"]["geometries"] for each in shape["arcs"]]
rings = [
    [np.concatenate([arcs[arc] if arc >= 0 else arcs[~arc][::-1] for arc in ring]) for ring in each]
    for each in polygons
]
lines = [ring for own in rings for ring in own]
np.savez_compressed(
    OUT,
    scale=topology["transform"]["scale"],
    origin=topology["transform"]["translate"],
    land_sizes=np.array(list(map(len, lines)), np.int32),
    land_steps=np.diff(np.concatenate(lines), axis=0, prepend=0).T.astype(np.int32),
    land_holes=[len(ring) < max(map(len, own)) for own in rings for ring in own],
)
