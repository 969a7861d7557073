"""Times `split` on cubes of hexahedra, and traces its peak of memory in a second run.

python examples/benchmarks/splitting.py
"""

import tempfile
import time
import tracemalloc

import meshio
import numpy as np

import hetpart_core as hp


def cube(side):
    points = np.indices((side + 1,) * 3).reshape(3, -1).T
    firsts = np.indices((side,) * 3).reshape(3, -1).T
    steps = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
    cells = np.ravel_multi_index((firsts[:, None] + steps).T, (side + 1,) * 3).T
    return meshio.Mesh(points + 0.0, [("hexahedron", cells)], {"t": points[:, 0] + 0.0}), firsts


def seconds(mesh, blocks, piece_format):
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        hp.split(mesh, blocks, output=folder, piece_format=piece_format)
        return time.perf_counter() - start


seconds(cube(4)[0], np.arange(64) % 2, "numpy")
print("cells, ranks: seconds as numpy, text and vtu; peak bytes a cell")
for side, cuts in [(64, 2), (128, 2), (64, 8), (128, 8), (128, 16)]:
    mesh, places = cube(side)
    blocks = places * cuts // side @ [cuts * cuts, cuts, 1]
    times = [f"{seconds(mesh, blocks, own):.1f}" for own in ("numpy", "text", "vtu")]
    tracemalloc.start()
    seconds(mesh, blocks, "numpy")
    print(
        f"{side**3:,}, {cuts**3:,}:",
        *times,
        f"{tracemalloc.get_traced_memory()[1] / side**3:.0f}",
        flush=True,
    )
    tracemalloc.stop()
