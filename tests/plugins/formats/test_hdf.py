"""The connections of CGNS, and the order and the kinds of cells in MED and MOAB."""

from contextlib import nullcontext

import meshio
import numpy as np
import pytest
from file_samples import PATH, edges_of

import hetpart_core as hp

pytestmark = [pytest.mark.needs("h5py"), pytest.mark.filterwarnings("error::hetpart_core.HetpartWarning")]
Y, X = np.mgrid[:2, :4].astype(float)


def cgns(path, zones, donor, own_range, donor_range, transform=(1, 2), periodic=False):
    """Structured zones, of which the first has one connection."""
    import h5py

    with h5py.File(path, "w") as file:
        for name, axes in zip("AB", zones, strict=False):
            file[f"base/{name}/ZoneType/ data"] = np.frombuffer(b"Structured", np.int8)
            for axis, values in zip("XY", axes, strict=True):
                file[f"base/{name}/GridCoordinates/Coordinate{axis}/ data"] = values
        link = file.create_group("base/A/links/one")
        link.parent.attrs["label"] = "ZoneGridConnectivity_t"
        link[" data"], link["Transform/ data"] = np.frombuffer(donor.encode(), np.int8), transform
        link["PointRange/ data"], link["PointRangeDonor/ data"] = own_range, donor_range
        if periodic:
            link.create_group("GridConnectivityProperty/Periodic")
    return path


def test_cgns_zones_are_joined_by_their_indices_though_their_points_differ_by_rounding(tmp_path):
    zones = (X.T, Y.T), (X, 1e-7 * (X == 1) - Y)
    path = cgns(tmp_path / "a.cgns", zones, "B", [(1, 1), (1, 4)], [(1, 1), (4, 1)], (2, 1))
    assert edges_of(hp.read_graph(path)) == PATH | {(3, 4), (4, 5), (0, 3), (1, 4), (2, 5)}


def test_a_cgns_connection_may_run_against_its_donor(tmp_path):
    path = cgns(tmp_path / "a.cgns", [(X, Y), (3 - X, -Y)], "B", [(1, 1), (4, 1)], [(4, 1), (1, 1)], (-1, -2))
    assert edges_of(hp.read_graph(path)) == PATH | {(3, 4), (4, 5), (0, 5), (1, 4), (2, 3)}


@pytest.mark.parametrize(("periodic", "stated"), [(False, False), (True, False), (True, True)])
def test_a_cgns_zone_is_joined_with_itself(tmp_path, periodic, stated):
    axes = (X, Y) if periodic else [(1 + Y) * wave(X * 2 * np.pi / 3) for wave in (np.cos, np.sin)]
    path = cgns(tmp_path / "a.cgns", [axes], "A", [(1, 1), (1, 2)], [(4, 1), (4, 2)], periodic=stated)
    assert edges_of(hp.read_graph(path)) == PATH | {(0, 2)}
    assert hp.read_graph(path, periodic=False).m == 3 - periodic


def test_a_cgns_connection_between_unlike_sides_is_counted(tmp_path):
    path = cgns(tmp_path / "a.cgns", [(X, Y * (1 + X))], "A", [(1, 1), (1, 2)], [(4, 1), (4, 2)])
    with pytest.warns(hp.HetpartWarning, match="1 connections pair no matching points"):
        assert edges_of(hp.read_graph(path)) == PATH


@pytest.mark.parametrize(("last", "cause"), [((4, 3), "lie outside their zone"), ((3, 2), "do not fit")])
def test_a_cgns_connection_must_fit_its_donor(tmp_path, last, cause):
    with pytest.raises(hp.InputError, match=f"connection 'one' {cause}"):
        hp.read_graph(cgns(tmp_path / "a.cgns", [(X, Y)], "A", [(1, 1), (1, 2)], [(4, 1), last]))


def test_meds_cells_come_as_in_meshio_with_a_warning_where_med_differs(tmp_path):
    points = np.column_stack([X.ravel(), Y.ravel()])
    meshio.write(
        tmp_path / "a.med", meshio.Mesh(points, [("quad", [[0, 1, 5, 4]]), ("triangle", [[1, 2, 5]])])
    )
    with pytest.warns(hp.HetpartWarning, match="as QU4, TR3, as in meshio, but MED numbers them as TR3, QU4"):
        centres = hp.read_graph(tmp_path / "a.med").coords
    assert [block.type for block in meshio.read(tmp_path / "a.med").cells] == ["quad", "triangle"]
    assert centres[:, 0] == pytest.approx([0.5, 4 / 3])


def test_moabs_cells_come_as_in_meshio_with_a_warning_where_moab_differs(tmp_path):
    import h5py

    with h5py.File(tmp_path / "a.h5m", "w") as file:
        file["tstt/nodes/coordinates"] = np.column_stack([X.ravel(), Y.ravel()])
        for start, (name, cell) in enumerate({"Tri3": [2, 3, 6], "Quad4": [1, 2, 6, 5]}.items(), 9):
            file.create_dataset(f"tstt/elements/{name}/connectivity", data=[cell]).attrs["start_id"] = start
    with pytest.warns(hp.HetpartWarning, match="but MOAB numbers them as Tri3, Quad4"):
        assert hp.read_graph(tmp_path / "a.h5m").coords[:, 0] == pytest.approx([0.5, 4 / 3])


@pytest.mark.parametrize(
    ("plain", "kind", "arrays"),
    [
        (("triangle", [[0, 1, 2]]), "POG", {"NOD": [2, 3, 4, 5, 6, 4, 5, 7], "INN": [1, 6, 9]}),
        (
            ("tetra", [[0, 1, 2, 3]]),
            "POE",
            {"NOD": list(map(int, "234235245345345346356456")), "INN": range(1, 26, 3), "IFN": [1, 5, 9]},
        ),
    ],
)
def test_meds_polygons_and_polyhedra_are_joined_with_its_plain_cells(tmp_path, plain, kind, arrays):
    import h5py

    meshio.write(tmp_path / "a.med", meshio.Mesh(np.random.default_rng(0).random((7, 3)), [plain]))
    with h5py.File(tmp_path / "a.med", "r+") as file:
        (step,) = file["ENS_MAA/mesh"].values()
        for name, values in arrays.items():
            step[f"MAI/{kind}/{name}"] = list(values)
    with pytest.warns(hp.HetpartWarning, match=f"by type as {kind}, T"):
        assert edges_of(hp.read_graph(tmp_path / "a.med")) == {(0, 1), (0, 2)}


@pytest.mark.parametrize("gap", [1e-7, 0.1])
def test_cgns_zones_that_name_faces_are_joined_or_a_warning_says_so(tmp_path, gap):
    import h5py

    with h5py.File(cgns(tmp_path / "a.cgns", [(X, Y), (X, -Y - gap)], "B", [], []), "a") as file:
        file["base/A/links/one/GridLocation/ data"] = np.frombuffer(b"FaceCenter", np.int8)
    with pytest.warns(hp.HetpartWarning, match="may not be joined") if gap > 0.01 else nullcontext():
        assert hp.read_graph(tmp_path / "a.cgns").m == (4 if gap > 0.01 else 7)


def test_cgns_zones_that_touch_without_a_connection_get_a_warning(tmp_path):
    import h5py

    with h5py.File(cgns(tmp_path / "a.cgns", [(X, Y), (X, -Y)], "B", [], []), "a") as file:
        del file["base/A/links"]
    with pytest.warns(hp.HetpartWarning, match="zones touch at 4 points"):
        assert hp.read_graph(tmp_path / "a.cgns").m == 4


def test_one_mesh_of_med_2_is_chosen_with_its_own_field(tmp_path):
    import h5py

    with h5py.File(tmp_path / "a.med", "w") as file:
        file.create_group("INFOS_GENERALES").attrs["MAJ"] = 2
        for name, count in (("short", 2), ("long", 3)):
            file[f"ENS_MAA/{name}/NOE/COO"] = np.r_[np.arange(count + 1.0), np.zeros(count + 1)]
            file[f"ENS_MAA/{name}"].attrs["DIM"] = 2
            file[f"ENS_MAA/{name}/MAI/SE2/NOD"] = np.r_[1 : count + 1, 2 : count + 2]
            file[f"CHA/cost/MAI.SE2/ -1 -1/{name}/CO"] = np.full(count, float(count))
    graph = hp.read_graph(tmp_path / "a.med", region="long", work="cost")
    assert edges_of(graph) == PATH and graph.work.tolist() == [3, 3, 3]
    with pytest.raises(hp.InputError, match="2 meshes; name one of 'long', 'short' with --region"):
        hp.read_graph(tmp_path / "a.med")
