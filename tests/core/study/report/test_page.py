import csv
import json

import pytest

import hetpart_core as hp
from hetpart_core.cli import main
from hetpart_core.study.report.analysis import analyse
from hetpart_core.study.report.page import write_report
from hetpart_core.study.report.tables import means_table, seeds_table
from hetpart_core.study.store import open_store

NAMES = ["<script>x</script>", "=1+1", "a_b&c"]
FORMAT_1 = """{"format": 1, "graph": "g", "machine": "m", "partitioner": "geoKM", "seed": 1, "status": "ok",
"reason": "", "seconds": 0.5, "repair_seconds": 0.0, "repaired": 0, "cut": 100, "max_comm_volume": 10,
"makespan_ratio": 1.02, "over_memory": 0, "unrepaired_cut": 100, "unrepaired_over_memory": 0,
"unrepaired_fullest": 0.9, "instance_hash": "a", "run_hash": "b", "finished": "2026-01-01T00:00:00+00:00"}"""


def row(graph, partitioner, cut, **more):
    return json.loads(FORMAT_1) | {"graph": graph, "partitioner": partitioner, "cut": cut} | more


def fill(folder, rows):
    with open_store(folder) as store:
        for one in rows:
            store.save(one)


def test_the_worst_cut_stands_beside_the_mean():
    rows = [row(g, "geoKM", 100) for g in "ab"] + [row("a", "other", 50), row("b", "other", 200)]
    table = means_table(analyse(rows))
    assert table.header[1:3] == ["Cut", "Worst cut"]
    assert [cell.text for cell in table.rows[1][:3]] == ["other", "1.000", "2.000"]


def test_only_our_own_algorithms_are_charged_for_repair():
    rows = [row("a", "geoKM", 9), row("a", "ours", 9, repair_seconds=1.0, native=True)]
    rows.append(row("a", "theirs", 9, repair_seconds=1.0, native=False))
    assert analyse(rows).means("time").tolist() == pytest.approx([1, 3, 1])


@pytest.mark.parametrize(("seconds", "shown"), [(2e-5, False), (2e-2, True)])
def test_modelled_times_are_dropped_where_they_are_noise(seconds, shown):
    comparison = analyse([row("a", "geoKM", 9, modelled_seconds_per_iteration=seconds)])
    assert ("modelled_seconds_per_iteration" in comparison.measures) == shown
    assert any("modelled" in line for line in comparison.left_out) != shown


def test_a_workloads_step_is_compared_however_short_it_is():
    steps = {"geoKM": 2e-5, "other": 1e-5}
    comparison = analyse(
        [
            row("a", name, 9, step_seconds=own, modelled_seconds_per_iteration=own)
            for name, own in steps.items()
        ]
    )
    table = means_table(comparison)
    assert table.rows[1][table.header.index("Step")].text == "0.500"
    assert "modelled_seconds_per_iteration" not in comparison.measures and not comparison.left_out


def test_means_are_geometric_and_only_over_what_all_finished():
    rows = [row(g, "other", cut) for g, cut in (("a", 200), ("b", 800), ("zero", 0))]
    rows += [row(g, "geoKM", 100) for g in ("a", "b", "c", "d", "zero")]
    rows += [row("c", "other", None, status="timeout"), row("a", "gone", None, status="unavailable")]
    rows.append(row("d", "other", 5, instance_hash="old", finished="2025"))
    comparison = analyse(rows)
    assert comparison.contestants == ["other", "geoKM"]
    assert comparison.means("cut").tolist() == pytest.approx([4, 1])
    assert analyse(rows, "OTHER").means("cut").tolist() == pytest.approx([1, 0.25])
    said = " ".join(comparison.left_out)
    for part in (
        "gone finished no run",
        "c, for lack of other (timeout)",
        "input has changed",
        "Cut only: 1",
    ):
        assert part in said
    with pytest.raises(hp.InputError, match="'gone' finished no run"):
        analyse(rows, "gone")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    rows = [row(name, "geoKM", cut, machine="$x^$") for name, cut in zip(NAMES, (1000, 90, 200), strict=True)]
    rows += [row(name, "_a_b&c", 300, machine="$x^$", unrepaired_over_memory=2) for name in NAMES]
    fill(folder, [*rows, row(NAMES[0], "gone", None, machine="$x^$", status="failed", reason="<img src=x>")])
    (folder / "study.json").write_text(
        json.dumps({"format": 1, "title": NAMES[0], "groups": {"=1+1": "../x"}})
    )
    assert main(["report", str(folder)]) == 0
    return folder


def test_names_stay_text_in_csv_latex_and_markdown(folder):
    with (folder / "results.csv").open(newline="") as sheet:
        assert [line["graph"] for line in csv.DictReader(sheet)][:3] == [NAMES[0], "'=1+1", NAMES[2]]
    tex = (folder / "tables" / "runs.tex").read_text()
    assert (
        r"\textless{}script\textgreater{}x\textless{}/script\textgreater{} & \$x\textasciicircum{}\$ &" in tex
    )
    assert "\na\\_b\\&c & " in tex and "\n=1+1 & " in tex
    assert r"| \<script\>x\</script\> |" in (folder / "tables" / "runs.md").read_text()


def test_every_figure_comes_as_svg_and_pdf(folder):
    names = ["cut-time", "machines-1-Other_graphs", "machines-2-___x", "overflow", "profiles"]
    files = sorted(path.name for path in (folder / "figures").iterdir())
    assert files == [f"{name}.{kind}" for name in names for kind in ("pdf", "svg")]
    assert "<!-- _a_b&amp;c -->" in (folder / "figures" / "profiles.svg").read_text()


def test_a_study_without_a_finished_run_still_gets_a_report(tmp_path):
    fill(tmp_path, [row("g", "geoKM", None, status="failed", reason="it broke")])
    assert "it broke" in write_report(tmp_path).read_text()


@pytest.mark.parametrize(
    ("text", "cause"),
    [("{\n{}\n", "line 1: not valid JSON"), ('{"format": 2}', "format"), ('{"format": 1}', "graph")],
)
def test_damaged_results_are_named(tmp_path, text, cause):
    (tmp_path / "results.jsonl").write_text(text)
    with pytest.raises(hp.InputError, match=cause):
        write_report(tmp_path)


@pytest.mark.slow
def test_the_page_works_offline_sorts_and_keeps_names_as_text(folder, browser):
    def column(number):
        cells = f"#runs tbody tr:not([hidden]) td:nth-child({number})"
        return [cell.get_attribute("textContent") for cell in browser.find_elements("css selector", cells)]

    page = (folder / "report.html").as_uri()
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(page)
    assert browser.title == NAMES[0] and set(column(1)) == set(NAMES)
    assert browser.execute_script("return document.scripts.length") == 1
    assert browser.execute_script("return [...document.images].map(i => i.naturalWidth > 0)") == [True] * 5

    heading = browser.find_element("css selector", "#runs th:nth-child(5) button")
    heading.click()
    assert column(5) == ["90", "200", "300", "300", "300", "1,000", ""]
    heading.click()
    assert column(5) == ["1,000", "300", "300", "300", "200", "90", ""]
    browser.find_element("id", "filter").send_keys("=1+1 geokm")
    assert column(5) == ["90"]

    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"}
    assert {url for url in asked if not url.startswith("data:")} == {page}


def test_a_partitioner_that_needs_coordinates_costs_the_others_no_graph(tmp_path, capsys):
    rows = [row(g, "geoKM", 100) for g in "ab"] + [row("a", "other", 50), row("b", "other", 200)]
    fill(tmp_path, [*rows, row("a", "mine", 10), row("b", "mine", None, status="skipped")])
    assert main(["report", str(tmp_path)]) == 0
    assert "without mine; instances: 2" in capsys.readouterr().out
    assert "| b | other | 2.000 |" in (tmp_path / "tables" / "graphs.md").read_text()
    assert main(["report", str(tmp_path), "--without", "MINE"]) == 0
    assert "mine" not in capsys.readouterr().out + (tmp_path / "report.html").read_text()
    assert "| other | **1.000** | 2.000 |" in (tmp_path / "tables" / "summary.md").read_text()
    with pytest.raises(hp.InputError, match="'mien' is not in the study"):
        write_report(tmp_path, without=["mien"])


def test_the_spread_is_the_worst_seed_over_the_best():
    cuts = {("a", 1): 100, ("a", 2): 121, ("b", 1): 50, ("b", 2): 50}
    table = seeds_table(analyse([row(graph, "geoKM", cut, seed=seed) for (graph, seed), cut in cuts.items()]))
    assert [cell.text for cell in table.rows[0][:3]] == ["geoKM", "10.0%", "21.0%"]
    assert seeds_table(analyse([row("a", "geoKM", 9)])) is None
