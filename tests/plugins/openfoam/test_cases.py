"""On cases that are written here: a row of cubes whose two ends are a cyclic pair."""

import gzip
import json
import re
import shutil
from itertools import pairwise

import meshio
import numpy as np
import pytest
from file_samples import edges_of
from hetpart_openfoam.files import FoamFile
from hetpart_openfoam.overlaps import Polygons, facing_pairs

import hetpart_core as hp
from hetpart_core.cli import main

CELLS = 6
ROW = {(cell, cell + 1) for cell in range(CELLS - 1)}
RING = ROW | {(0, CELLS - 1)}
POINTS = np.array([(x, y, z) for x in range(CELLS + 1) for y, z in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
ACROSS = [[4 * x + i for i in range(4)] for x in range(CELLS + 1)]
WALLS = [
    [4 * x + i, 4 * x + (i + 1) % 4, 4 * x + 4 + (i + 1) % 4, 4 * x + 4 + i]
    for x in range(CELLS)
    for i in range(4)
]
FACES = np.array([*ACROSS[1:-1], ACROSS[0][::-1], ACROSS[-1], *WALLS])
OWNER = np.array([*range(CELLS - 1), 0, CELLS - 1, *np.repeat(range(CELLS), 4)])
BOUNDARY = f"""3 (
    in {{ type cyclic; inGroups List<word> 1(cyclic); nFaces 1; startFace {CELLS - 1}; neighbourPatch out; }}
    out {{ type cyclic; nFaces 1; startFace {CELLS}; neighbourPatch in; }} // a comment
    walls {{ type wall; nFaces {4 * CELLS}; startFace {CELLS + 1}; }}
)"""


def make_case(folder, label=None, scalar=64, order="<", dictionary=None):
    """In text, or with a width of `label` in binary."""
    arch = f"{'LSB' if order == '<' else 'MSB'};label={label or 32};scalar={scalar}"

    def listed(values):
        if label:
            dtype = f"{order}f{scalar // 8}" if values.dtype.kind == "f" else f"{order}i{label // 8}"
            return b"\n%d\n(%b)\n" % (len(values), values.astype(dtype).tobytes())
        form = "{}" if values.ndim == 1 else "({} {} {})" if values.dtype.kind == "f" else "4({} {} {} {})"
        return "\n".join(
            ["", str(len(values)), "(", *(form.format(*np.atleast_1d(v)) for v in values), ")\n"]
        ).encode()

    faces = listed(4 * np.arange(len(FACES) + 1)) + listed(FACES.ravel()) if label else listed(FACES)
    written = "binary" if label else "ascii"
    (mesh := folder / "constant" / "polyMesh").mkdir(parents=True)
    (folder / "system").mkdir(exist_ok=True)
    for name, kind, body in (
        ("points", "vectorField", listed(POINTS)),
        ("faces", "faceCompactList" if label else "faceList", faces),
        ("owner", "labelList", listed(OWNER)),
        ("neighbour", "labelList", listed(np.arange(1, CELLS))),
        ("boundary", "polyBoundaryMesh", BOUNDARY.encode()),
    ):
        header = f'/* (a) */\nFoamFile\n{{ format {written}; class {kind}; arch "{arch}"; }}\n'
        (mesh / name).write_bytes(header.encode() + body + b"\n// *** //\n")
    if dictionary is not None:
        (folder / "system" / "decomposeParDict").write_text(dictionary)
    return folder


def edit(case, name, old, new):
    file = case / "constant" / "polyMesh" / name
    assert old in file.read_bytes()
    file.write_bytes(file.read_bytes().replace(old, new, 1))


@pytest.mark.parametrize("form", [(), (32,), (64,), (64, 32), (32, 64, ">")], ids=str)
@pytest.mark.parametrize("packed", [False, True])
def test_every_form_of_a_mesh_gives_the_same_graph(tmp_path, form, packed):
    case = make_case(tmp_path, *form)
    for file in list(case.glob("constant/polyMesh/*")) * packed:
        file.with_name(f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes()))
        file.unlink()
    graph = hp.read_graph(case)
    assert edges_of(graph) == RING and np.allclose(graph.coords[:, 0], np.arange(CELLS) + 0.5)
    assert edges_of(hp.read_graph(case, periodic=False)) == ROW


def test_comments_line_ends_and_lists_without_a_length_make_no_difference(tmp_path):
    case = make_case(tmp_path)
    edit(case, "faces", b"4(8 9 10 11)", b"4 // long)\n(\n8\n9\n10\n11\n) /* ) ) */")
    edit(case, "neighbour", b"\n5\n(", b"\n(")
    for file in case.glob("constant/polyMesh/*"):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert edges_of(hp.read_graph(case)) == RING


def test_a_case_is_found_by_its_foam_file_or_its_mesh(tmp_path):
    (make_case(tmp_path) / "a.foam").touch()
    for path in (tmp_path / "a.foam", tmp_path / "constant" / "polyMesh"):
        assert hp.partition_file(path, "2x1").output == tmp_path / "constant" / "cellDecomposition"


@pytest.mark.parametrize(("start", "folder"), [("latestTime", "2"), ("startTime; startTime 1", "constant")])
def test_the_mesh_is_that_of_the_start_time(tmp_path, start, folder):
    case = make_case(tmp_path / "case")
    (make_case(tmp_path / "later") / "constant").rename(case / "2")
    (case / "0").mkdir()
    (case / "system" / "controlDict").write_text(f"startFrom {start};")
    assert hp.partition_file(case, "2x1").output == case / folder / "cellDecomposition"


def test_the_dictionary_changes_only_on_request_and_keeps_the_users_lines(tmp_path, capsys):
    users = "numberOfSubdomains 9; // mine\nmethod scotch;\n"
    file = make_case(tmp_path, dictionary=users) / "system" / "decomposeParDict"
    assert main(["partition", str(tmp_path), "-k", "2"]) == 0
    assert "numberOfSubdomains 2;\nmethod manual;" in capsys.readouterr().out and file.read_text() == users
    assert hp.read_partition(tmp_path / "constant" / "cellDecomposition", CELLS).sum() == CELLS // 2
    for k in ("2", "3"):
        assert main(["partition", str(tmp_path), "-k", k, "--update-case", "--json"]) == 0
        assert "decomposePar" in json.loads(capsys.readouterr().out)["instructions"]
    assert file.read_text().startswith(users) and file.read_text().count("method manual;") == 1
    assert "numberOfSubdomains 3;" in file.read_text()


def test_repartitioning_keeps_the_cases_format(tmp_path, capsys):
    old = hp.partition_file(make_case(tmp_path), "2x1").output
    assert main(["repartition", str(tmp_path), str(old), "-m", "1x2,1x1"]) == 0
    assert 'dataFile "cellDecomposition.new"' in capsys.readouterr().out
    assert "labelList" in old.with_suffix(".new").read_text()


@pytest.mark.parametrize(
    "entries",
    [
        "preservePatches (in);",
        'constraints { a { type preservePatches; patches ("o.*"); } b { type geometric; enabled no; } }',
        'which (cyclic); #include "more"',
    ],
)
def test_constraints_of_the_dictionary_join_the_users_groups(tmp_path, entries):
    case = make_case(tmp_path, dictionary=entries)
    (case / "system" / "more").write_text("constraints { a { type preservePatches; patches $which; } }")
    (tmp_path / "groups").write_text("4\n4\n-1\n-1\n-1\n-1\n")
    labels = hp.read_graph(case, together=tmp_path / "groups").together
    assert (labels == labels[0]).tolist() == [True, True, False, False, False, True] and labels[0] >= 0


@pytest.mark.parametrize(
    ("entries", "warning"),
    [
        ("constraints { a { type refinementHistory; } }", "refinementHistory is not kept"),
        ("preserveFaceZones (fan);", "no face zone fan"),
        ('#include "absent"', "is not found"),
    ],
)
def test_what_is_not_kept_is_named(tmp_path, entries, warning):
    with pytest.warns(hp.HetpartWarning, match=warning):
        hp.read_graph(make_case(tmp_path, dictionary=entries))


def test_the_weight_field_is_the_work(tmp_path):
    (make_case(tmp_path, dictionary="weightField cost;") / "0").mkdir()
    field = "dimensions [0 0 0];\ninternalField nonuniform List<scalar> 6(1 2 3 4 5 6.5);\nrest { a { } }"
    (tmp_path / "0" / "cost").write_text(field)
    assert hp.read_graph(tmp_path).work.tolist() == [1, 2, 3, 4, 5, 6.5]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("faces", b"4(8 9 10 11)", b"4(8 9 10 99)", "there is no point 99"),
        ("faces", b"4(8 9 10 11)", b"4(8 9 10)", "each a count and so many points"),
        ("faces", b"4(8 9 10 11)", b"4(8 9 x 11)", "line 8: 'x' is not a finite number"),
        ("owner", b"\n31\n", b"\n32\n", "does not have 32 entries"),
        ("points", b"\n)\n", b"", "truncated"),
        ("neighbour", b"5\n(\n1\n2\n3\n4\n5\n)", b"2000000000{1}", "only 31 faces"),
        ("boundary", b"neighbourPatch out", b"neighbourPatch walls", "no neighbour with as many faces"),
        ("boundary", b"nFaces 24", b"nFaces 23", "end at face 30"),
    ],
)
def test_a_damaged_mesh_is_refused_with_its_cause(tmp_path, name, old, new, cause):
    edit(make_case(tmp_path), name, old, new)
    with pytest.raises(hp.InputError, match=cause):
        hp.read_graph(tmp_path)


def test_a_missing_mesh_or_region_is_named(tmp_path):
    with pytest.raises(hp.InputError, match="this is a folder"):
        hp.read_graph(tmp_path)
    (tmp_path / "constant").mkdir()
    with pytest.raises(hp.InputError, match="make it first"):
        hp.read_graph(tmp_path)
    (make_case(tmp_path / "other") / "constant").rename(tmp_path / "constant" / "air")
    with pytest.raises(hp.InputError, match="name a region of air"):
        hp.read_graph(tmp_path, region="water")
    assert hp.read_graph(tmp_path, region="air").n == hp.read_graph(tmp_path).n == CELLS


def test_labels_of_64_bits_are_found_without_an_architecture(tmp_path):
    for file in make_case(tmp_path, 64).glob("constant/polyMesh/*"):
        file.write_bytes(file.read_bytes().replace(b'arch "LSB;label=64;scalar=64";', b""))
    assert edges_of(hp.read_graph(tmp_path)) == RING


def in_force(case, region=""):
    return FoamFile(case / "system" / region / "decomposeParDict", case).dictionary()


def test_the_keys_of_both_forks_name_the_partition(tmp_path):
    users = 'decomposer scotch; method simple; manual { dataFile "old"; }'
    hp.partition_file(make_case(tmp_path, dictionary=users), "2x1", update_case=True)
    entries = in_force(tmp_path)
    assert entries["decomposer"] == entries["method"] == ["manual"]
    assert entries["manual"] == entries["manualCoeffs"] == {"dataFile": ['"cellDecomposition"']}


def test_a_distributor_that_would_undo_the_partition_is_named(tmp_path):
    (make_case(tmp_path) / "constant" / "dynamicMeshDict").write_text("distributor { type loadBalancer; }")
    with pytest.warns(hp.HetpartWarning, match="will move cells"):
        hp.partition_file(tmp_path, "2x1")


def with_ends(case, first, last, more=""):
    """Gives the two ends of the row other entries, and adds patches without faces."""
    edit(case, "boundary", b"type cyclic; inGroups List<word> 1(cyclic);", b"")
    edit(case, "boundary", b"type cyclic;", b"")
    edit(case, "boundary", b"neighbourPatch out;", first.encode())
    edit(case, "boundary", b"neighbourPatch in;", last.encode())
    edit(case, "boundary", b"\n)", more.encode() + b"\n)")
    return case


EMPTY = f"nFaces 0; startFace {len(FACES)}; type nonConformalCyclic; transformType translational;"


@pytest.mark.parametrize(
    "ends",
    [
        [
            f"type cyclicAMI; neighbourPatch {name}; transform translational; separationVector (6 0 0);"
            for name in ("out", "in")
        ],
        ["type cyclicAMI; coupleGroup both; inGroups (both); transform translational;"] * 2,
        [
            *["type patch;"] * 2,
            f"a {{ {EMPTY} originalPatch in; neighbourPatch b; }}"
            f"b {{ {EMPTY} originalPatch out; neighbourPatch a; }}",
        ],
    ],
    ids=["AMI", "by group", "non-conformal"],
)
def test_faces_that_need_not_match_are_edges(tmp_path, ends):
    graph = hp.read_graph(with_ends(make_case(tmp_path), *ends))
    assert edges_of(graph) == RING and graph.to_scipy().max() == 1
    assert edges_of(hp.read_graph(tmp_path, periodic=False)) == ROW


def squares(xs, ys):
    corners = [[(a, c, 0), (b, c, 0), (b, d, 0), (a, d, 0)] for a, b in pairwise(xs) for c, d in pairwise(ys)]
    return Polygons(np.array(corners, float))


@pytest.mark.parametrize("height", [1, 1000])
def test_faces_are_paired_where_they_overlap_and_not_where_they_touch(height):
    fine, coarse = squares(range(61), [0, height]), squares(np.arange(0, 61, 2.5), [0, height])
    expected = {(i, j) for i in range(60) for j in range(24) if i < 2.5 * j + 2.5 and 2.5 * j < i + 1}
    assert set(map(tuple, facing_pairs(fine, coarse, nearest=False).T.tolist())) == expected


def two_regions(case, listing):
    """The row of `solid` goes on where that of `air` ends. The mesh that they were split from stays."""
    make_case(case, dictionary="numberOfSubdomains 9; decomposer scotch; method scotch;")
    mapped = "type mappedWall; neighbourRegion {}; neighbourPatch {};"
    ends = {
        "air": ("type wall;", mapped.format("solid", "in")),
        "solid": (mapped.format("air", "out"), "type wall;"),
    }
    for shift, (name, own) in enumerate(ends.items()):
        part = with_ends(make_case(case / name), *own)
        points = part / "constant" / "polyMesh" / "points"
        moved = re.sub(r"\((\d\.0) ", lambda x, by=shift * CELLS: f"({float(x[1]) + by} ", points.read_text())
        points.write_text(moved)
        (part / "constant").rename(case / "constant" / name)
    if listing:
        (case / listing[0]).write_text(listing[1])
    return case


LISTINGS = [
    ("constant/regionProperties", "regions (fluid (air) solid (solid));"),
    ("system/controlDict", "regionSolvers { air fluid; solid solid; }"),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("listing", LISTINGS, ids=["com", "org"])
def test_all_regions_are_partitioned_together_and_each_is_balanced(tmp_path, listing):
    case = two_regions(tmp_path, listing)
    assert edges_of(hp.read_graph(case)) == {(cell, cell + 1) for cell in range(2 * CELLS - 1)}
    result = hp.partition_file(case, "2x1", update_case=True)
    parts = [
        hp.read_partition(case / "constant" / name / "cellDecomposition", CELLS) for name in ("air", "solid")
    ]
    assert np.concatenate(parts).tolist() == hp.read_partition(result.output).tolist()
    assert result.metrics.cut == 2 and all(abs(own.sum() - CELLS / 2) <= 1 for own in parts)
    assert result.instructions.endswith("-allRegions")
    for entries in (in_force(case, region) for region in ("", "air", "solid")):
        assert entries["numberOfSubdomains"] == ["2"] and entries["decomposer"] == entries["method"] == [
            "manual"
        ]
    hp.partition_file(case, "2x1", output=tmp_path / "blocks.vtu")
    assert meshio.read(tmp_path / "blocks.vtu").cell_data["region"][0].tolist() == [0] * CELLS + [1] * CELLS


def test_one_region_also_sets_the_cases_number_of_subdomains(tmp_path):
    with pytest.warns(hp.HetpartWarning, match="the other regions need 2 subdomains"):
        hp.partition_file(two_regions(tmp_path, LISTINGS[0]), "2x1", region="air", update_case=True)
    top = in_force(tmp_path)
    assert (top["numberOfSubdomains"], top["method"], top["decomposer"]) == (["2"], ["scotch"], ["manual"])
    assert in_force(tmp_path, "air")["method"] == ["manual"]


def test_the_unsplit_mesh_is_not_taken_in_silence(tmp_path):
    with pytest.warns(hp.HetpartWarning, match="air, solid are left out"):
        assert hp.read_graph(two_regions(tmp_path / "a", None)).n == CELLS
    (make_case(tmp_path / "b") / LISTINGS[0][0]).write_text(LISTINGS[0][1])
    with pytest.warns(hp.HetpartWarning, match="the unsplit mesh"):
        hp.read_graph(tmp_path / "b")


@pytest.mark.parametrize(
    "form", ["a{i} ($a{j} $a{j});", "a{i} $a{j} $a{j};", "a{i} {{ x {{ $a{j} }} y {{ $a{j} }} }}"]
)
def test_macros_that_double_are_refused(tmp_path, form):
    first = "a0 { b 1; }" if "{{" in form else "a0 1;"
    make_case(tmp_path, dictionary=first + "".join(form.format(i=i + 1, j=i) for i in range(40)))
    with pytest.raises(hp.InputError, match="macros and includes expand to more than"):
        hp.read_graph(tmp_path)


def test_includes_that_fan_out_are_refused(tmp_path):
    make_case(tmp_path, dictionary='#include "0"')
    for i in range(13):
        (tmp_path / "system" / str(i)).write_text(f'#include "{i + 1}"\n' * 20 * (i < 12))
    with pytest.raises(hp.InputError, match="macros and includes expand to more than"):
        hp.read_graph(tmp_path)


def test_regions_that_are_not_listed_are_decomposed_one_by_one_without_surplus_folders(tmp_path):
    case = two_regions(tmp_path, None)
    shutil.rmtree(case / "constant" / "polyMesh")
    for rank in range(3):
        (case / f"processor{rank}" / "constant" / "air" / "polyMesh").mkdir(parents=True)
    first, *others = hp.partition_file(case, "2x1").instructions.partition("Then run ")[2].split(" && ")
    assert first == f"rm -r {case}/processor2" and [own.split()[4] for own in others] == ["air", "solid"]
