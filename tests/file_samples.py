"""One small file in each text format, with the edges of its graph."""

import hetpart_core as hp

PATH = {(0, 1), (1, 2)}
# A triangle, a square and a triangle in a row, so that regrouping the cells by type changes the graph.
_POINTS = ["0 0.5", "1 0", "1 1", "2 0", "2 1", "3 0.5"]


def _points(template, first=0):
    return "".join(template.format(i=i, xy=xy) + "\n" for i, xy in enumerate(_POINTS, first))


SAMPLES = {
    "a.graph": "% comment\n3 2\n2\n1 3\n2\n",
    "weights.graph": "3 2 011 2\n1 4 2 0.5\n2 5 1 0.5 3 7\n3 6 2 7\n",
    "a.grf": "0\n3 4\n0 000\n1 1\n2 0 2\n1 1\n",
    "labels.grf": "0\n3 4\n1 111\n30 1 1 5 10\n10 2 2 5 30 6 20\n20 3 1 6 10\n",
    "a.mtx": "%%MatrixMarket matrix coordinate real symmetric\n% c\n3 3 3\n1 1 4.0\n2 1 -1.5e+00\n3 2 2\n",
    "dense.mtx": "%%MatrixMarket matrix array real symmetric\n3 3\n1\n2\n0\n1\n3\n1\n",
    "a.edges": "# comment\n0 1\n1 2\n",
    "named.csv": "source,target,weight\nOslo,Bonn,1.5\nBonn,Rome,2\n",
    "metis.mesh": "3\n1 2 3\n2 4 5 3\n4 6 5\n",
    "medit.mesh": "MeshVersionFormatted 2\nDimension\n2\nVertices 6\n"
    + _points("{xy} 0")
    + "Edges\n1\n1 2 9\nTriangles\n1\n1 2 3 1\nQuadrilaterals\n1\n2 4 5 3 1\nTriangles\n1\n4 6 5 1\nEnd\n",
    "a.su2": "% comment\nNDIME= 2\nNELEM= 3\n5 0 1 2 0\n9 1 3 4 2 1\n5 3 5 4 2\nNPOIN= 6\n"
    + _points("{xy} {i}")
    + "NMARK= 1\nMARKER_TAG= wall\nMARKER_ELEMS= 1\n3 0 1\n",
    "two.msh": "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n"
    + _points("{i} {xy} 0", 1)
    + "$EndNodes\n$Elements\n4\n1 1 2 5 1 1 2\n2 2 2 7 1 1 2 3\n3 3 2 7 1 2 4 5 3\n4 2 2 7 1 4 6 5\n"
    + '$EndElements\n$ElementData\n1\n"cost"\n1\n0.0\n3\n0\n1\n3\n4 30\n2 10\n3 20\n$EndElementData\n',
    "four.msh": "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 0 2 0\n1 0 0 0 2 1 0 1 7 0\n"
    + "2 2 0 0 3 1 0 0 0\n$EndEntities\n$Nodes\n1 6 11 16\n2 1 1 6\n"
    + _points("{i}", 11)
    + _points("{xy} 0 0.1 0.2")
    + "$EndNodes\n$Elements\n3 3 1 3\n2 1 2 1\n1 11 12 13\n2 1 3 1\n2 12 14 15 13\n2 2 2 1\n3 14 16 15\n"
    + "$EndElements\n",
    "a.inp": "*Heading\nA strip, small\n** comment\n*Node\n"
    + _points("{i}, {xy}", 1)
    + "*Element, type=CPE3\n1, 1, 2, 3\n"
    + "*Element, type=CPE4R\n2, 2, 4,\n5, 3\n*ELEMENT, TYPE=CPE3\n3, 4, 6, 5\n",
    "a.vtk": "# vtk DataFile Version 3.0\ntitle\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 6 double\n"
    + _points("{xy} 0")
    + "CELLS 3 13\n3 0 1 2\n4 1 3 4 2\n3 3 5 4\nCELL_TYPES 3\n5\n9\n5\n"
    + "CELL_DATA 3\nSCALARS cost double\nLOOKUP_TABLE default\n10 20 30\n",
    "surface.vtk": "# vtk DataFile Version 3.0\ntitle\nASCII\nDATASET POLYDATA\nPOINTS 6 float\n"
    + _points("{xy} 0")
    + "POLYGONS 3 13\n3 0 1 2\n4 1 3 4 2\n3 3 5 4\n",
    "a.obj": _points("v {xy} 0") + "f 1 2 3\nf 2 4 5 3\nf 4 6 5\n",
    "a.off": "OFF\n5 3 0\n0 0 0\n1 0 0\n1 1 0\n2 1 0\n2 0 0\n3 0 1 2\n3 1 3 2\n3 1 4 3\n",
}


def save(folder, name, content=None):
    content = SAMPLES[name] if content is None else content
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def load(folder, name, content=None, **options):
    return hp.read_graph(save(folder, name, content), **options)


def edges_of(graph):
    entries = graph.to_scipy().tocoo()
    return {(u, v) for u, v in zip(entries.row.tolist(), entries.col.tolist(), strict=True) if u < v}


def all_of(graph):
    arrays = (graph.indptr, graph.indices, graph.edge_weights, graph.work, graph.size, graph.coords)
    return [None if array is None else array.tolist() for array in arrays]
