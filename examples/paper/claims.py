"""Prints the paper's four claims beside the results of study.toml: python claims.py RESULTS_FOLDER"""

import json
import sys
from pathlib import Path
from statistics import geometric_mean

ZOLTAN = ("zRCB", "zRIB", "zSFC")
EQUAL, UNEVEN = "topo1_b96_f8_fs1", "topo1_b96_f8_fs16"

Cuts = dict[tuple[str, str, int], dict[str, float]]  # by graph, machine and seed, then by partitioner


def read_cuts(folder: Path) -> Cuts:
    cuts: Cuts = {}
    for row in map(json.loads, (folder / "results.jsonl").read_text().splitlines()):
        if row["status"] == "ok" and row["cut"]:
            cuts.setdefault((row["graph"], row["machine"], row["seed"]), {})[row["partitioner"]] = row["cut"]
    return cuts


def ratio(cuts: Cuts, ours: str, theirs: str, graphs: str = "", machine: str | None = None) -> float:
    """The geometric mean on the graphs whose names end so. NaN if the two finished none together."""
    ratios = [
        cut[ours] / cut[theirs]
        for (graph, on, _), cut in cuts.items()
        if graph.endswith(graphs) and machine in (None, on) and ours in cut and theirs in cut
    ]
    return geometric_mean(ratios) if ratios else float("nan")


def claims(cuts: Cuts) -> list[tuple[str, str, dict[str, float], float, float]]:
    """Each claim, what is measured for it, the figures, and the range in which they bear it out."""
    return [
        (
            "geoKM cuts over 15 % less than Zoltan's methods in 2D",
            "geoKM / method, 2D; below 0.85",
            {name: ratio(cuts, "geoKM", name, "2d") for name in ZOLTAN},
            0,
            0.85,
        ),
        (
            "Refined k-means cuts about 10 % less than ParMETIS",
            "refined / ParMETIS; at most 0.92",
            {f"{a} / {b}": ratio(cuts, a, b) for a in ("geoRef", "geoPMRef") for b in ("pmGraph", "pmGeom")},
            0,
            0.92,
        ),
        (
            "Hierarchical k-means is within about 1 % of flat",
            "hierKM / geoKM; 0.985 to 1.015",
            {kind.upper(): ratio(cuts, "hierKM", "geoKM", kind) for kind in ("2d", "3d")},
            0.985,
            1.015,
        ),
        (
            "Zoltan suffers as heterogeneity grows",
            "method / geoKM at speed 16, over the same at speed 1, 2D; above 1.02",
            {n: ratio(cuts, n, "geoKM", "2d", UNEVEN) / ratio(cuts, n, "geoKM", "2d", EQUAL) for n in ZOLTAN},
            1.02,
            float("inf"),
        ),
    ]


def table(cuts: Cuts) -> str:
    lines = ["| Claim | Ratio of cuts, and when it counts | Here | Holds |", "| --- | --- | --- | --- |"]
    for claim, measure, figures, least, most in claims(cuts):
        known = {name: figure for name, figure in figures.items() if figure == figure}
        good = [name for name, figure in known.items() if least <= figure <= most]
        verdict = "yes" if len(good) == len(figures) else f"for {', '.join(good)}" if good else "no"
        shown = ", ".join(
            f"{name} {known[name]:.3f}" if name in known else f"{name} not run" for name in figures
        )
        lines.append(f"| {claim} | {measure} | {shown} | {verdict if known else 'not run'} |")
    return "\n".join(lines)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(table(read_cuts(Path(sys.argv[1]))))
