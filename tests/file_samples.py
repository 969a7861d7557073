"""One small file in each text format, with the edges of its graph."""

import hetpart_core as hp

PATH = {(0, 1), (1, 2)}
# A triangle, a square and a triangle in a row, so that regrouping the cells by type changes the graph.
_POINTS = ["0 0.5", "1 0", "1 1", "2 0", "2 1", "3 0.5"]


def _points(template, first=0):
    return "".join(template.format(i=i, xy=xy) + "\n" for i, xy in enumerate(_POINTS, first))


_AVS_CELLS = "1 1 tri 1 2 3\n2 1 quad 2 4 5 3\n3 1 tri 4 6 5\n"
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
    "labels.csv": 'Roads\nid;from;to;weight;notes\n7;1;2;1.000,5;"a;b"\n8;2;3;2;\n',
    "a.bdf": "BEGIN BULK\n"
    + _points("GRID,{i},,{xy}", 1).replace(" ", ",")
    + "CTRIA3,1,1,1,2,3\nCQUAD4  2       1       2       4       5       3\nCTRIA3,3,1,4,6,5\nENDDATA\n",
    "a.tec": 'TITLE = "title"\nVARIABLES = "X" "Y"\nZONE N=3, E=1, DATAPACKING=BLOCK, ZONETYPE=FETRIANGLE\n'
    + "0 1 1\n 0.5 0 1\n1 2 3\nZONE I=2, J=2, F=POINT\n1 0\n2 0\n1 1\n2 1\n"
    + "ZONE N=3, E=1, F=FEPOINT, ET=TRIANGLE\n2 0\n3 0.5\n2 1\n1 2 3\n",
    "a.cas": '(0 "comment (")\n(2 2)\n(13 (0 1 8 0))\n(10 (1 1 6 1 2)(\n'
    + _points("{xy}")
    + "))\n(12 (2 1 3 1 0)(1 3 1))\n(13 (3 1 2 2 0)(\n2 2 3 1 2\n2 4 5 2 3\n))\n"
    + "(13 (4 3 8 3 2)(\n1 2 1 0\n3 1 1 0\n2 4 2 0\n5 3 2 0\n4 6 3 0\n6 5 3 0\n))\n",
    "a.mdpa": "Begin Nodes // comment\n"
    + _points("{i}0 {xy} 0", 1)
    + "End Nodes\nBegin Elements Element2D3N\n1 0 10 20 30\nEnd Elements\nBegin Elements Element2D4N\n"
    + "2 0 20 40 50 30\nEnd Elements\nBegin Elements Element2D3N\n3 0 40 60 50\nEnd Elements\n"
    + "Begin Conditions Condition2D2N\n1 0 10 20\nEnd Conditions\n",
    "a.ply": "ply\nformat ascii 1.0\nelement vertex 6\nproperty float x\nproperty float y\nelement face 3\n"
    + "property list uchar int vertex_indices\nproperty int cost\nend_header\n"
    + _points("{xy}")
    + "3 0 1 2 10\n4 1 3 4 2 20\n3 3 5 4 30\n",
    "a.xdmf": '<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>\n<Grid Name="mesh">\n'
    + f'<Geometry GeometryType="XY"><DataItem Dimensions="6 2">{_points("{xy}")}</DataItem></Geometry>\n'
    + '<Topology TopologyType="Mixed"><DataItem>4 0 1 2 3 4 1 3 4 2 4 3 5 4 2 2 0 1</DataItem></Topology>\n'
    + '</Grid>\n<Grid GridType="Collection" CollectionType="Temporal"><Grid>\n'
    + "<xi:include xpointer=\"xpointer(//Grid[@Name='mesh'][1]/*[self::Geometry])\"/>\n"
    + '<Topology TopologyType="Mixed"><DataItem>4 3 5 4 4 0 1 2 5 1 3 4 2</DataItem></Topology>\n'
    + '<Attribute Name="cost" Center="Cell"><DataItem>30 10 20</DataItem></Attribute>\n'
    + "</Grid></Grid>\n</Domain></Xdmf>\n",
    "faces.vtk": "# vtk DataFile Version 3.0\ntitle\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 6 float\n"
    + "0 0 0 1 0 0 0 1 0 0 0 1 1 1 1 0 0.5 3\nCELLS 3 41\n17 4 3 0 1 2 3 0 1 3 3 0 2 3 3 1 2 3\n"
    + "17 4 3 1 2 3 3 1 2 4 3 1 3 4 3 2 3 4\n4 2 3 4 5\nCELL_TYPES 3\n42 42 10\n",
    "a.k": "*KEYWORD\n$ comment\n*NODE\n"
    + _points("{i},{xy}", 1).replace(" ", ",")
    + "*ELEMENT_SHELL\n1,1,1,2,3,3\n2,1,2,4,5,3\n*ELEMENT_SHELL_THICKNESS\n3,2,4,6,5\n1,1,1\n*END\n",
    "fort.14": "title\n3 6 ! comment\n"
    + _points("{i} {xy} 9", 1)
    + "1 3 1 2 3\n2 4 2 4 5 3\n3 3 4 6 5\n1 = open\n2\n2\n1\n2\n1 = land\n2\n2 0 = comment\n5\n6\n",
    "a.rsa": "title\n 3 1 1 1\nRSA 3 3 3 0\n(4I2) (3I2) (3E9.1)\n 1 3 4 4\n 1 2 3\n 4.0 0.5 -1.0\n",
    "avs.inp": "# comment\n6 3 0 0 0\n" + _points("{i} {xy} 0", 1) + _AVS_CELLS,
    "steps.inp": "2\ndata\nstep1 title\n6 3\n" + _points("{i} {xy} 0", 1) + _AVS_CELLS + "0 0\nstep2\n0 0\n",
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
