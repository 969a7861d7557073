"""Split the cells of a Gmsh mesh, and save it with its blocks for ParaView.

python gmsh_mesh.py [MESH.msh]; without a mesh, it makes one of a ring.
"""

import sys

import meshio
import numpy as np

import hetpart_core as hp


def write_ring(path: str, across: int = 30, around: int = 240) -> str:
    radius, angle = np.meshgrid(np.linspace(1, 2, across), np.arange(around) * 2 * np.pi / around)
    points = np.column_stack([(radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel()])
    here = np.arange(len(points)).reshape(around, across)
    ahead = np.roll(here, -1, axis=0)
    quads = np.stack([here[:, :-1], here[:, 1:], ahead[:, 1:], ahead[:, :-1]], axis=-1).reshape(-1, 4)
    meshio.write(path, meshio.Mesh(points, [("quad", quads)]), "gmsh", binary=False)
    return path


source = sys.argv[1] if len(sys.argv) > 1 else write_ring("ring.msh")
graph = hp.read_graph(source)  # a vertex for each cell; nodal=True gives one for each point
result = hp.partition(graph, hp.Machine(speed=[4, 4, 1, 1, 1, 1]))
hp.write_partition("blocks.vtu", result.blocks, source=source)
print(f"{graph.n} cells, {result.metrics.cut} faces cut; colour blocks.vtu by 'block'")
