"""Times a C program's call of METIS under `hetpart run` against `hetpart_core.partition` in a warm process.

    python examples/benchmarks/warm_call.py [VERTICES ...]

Needs a C compiler, and METIS with its header and 32-bit indices.
"""

import statistics
import subprocess
import sys
import tempfile
import time

import numpy as np

import hetpart_core as hp

MACHINE, PARTS, ROUNDS = "2x8,14x1", 16, 5
PROGRAM = r"""
#include <metis.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

int main(void)
{
    idx_t sizes[3], one = 1, cut;
    if (!fread(sizes, sizeof sizes, 1, stdin))
        return 1;
    idx_t *xadj = malloc((2 * sizes[0] + 1 + sizes[1]) * sizeof(idx_t)), *adjncy = xadj + sizes[0] + 1;
    if (!fread(xadj, sizeof(idx_t), sizes[0] + 1 + sizes[1], stdin))
        return 1;
    struct timespec start, end;
    clock_gettime(CLOCK_MONOTONIC, &start);
    METIS_PartGraphKway(sizes, &one, xadj, adjncy, 0, 0, 0, sizes + 2, 0, 0, 0, &cut, adjncy + sizes[1]);
    clock_gettime(CLOCK_MONOTONIC, &end);
    printf("%f %d\n", end.tv_sec - start.tv_sec + 1e-9 * (end.tv_nsec - start.tv_nsec), (int)cut);
}
"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        build = ["cc", "-x", "c", "-", "-lmetis", "-o", f"{folder}/call"]
        subprocess.run(build, input=PROGRAM, text=True, check=True)
        command = [sys.executable, "-m", "hetpart_core", "run", "-m", MACHINE, "--", f"{folder}/call"]
        for n in map(int, sys.argv[1:] or (10_000, 1_000_000, 4_000_000)):
            graph = hp.generate_graph("rdg2d", n)
            matrix, extra = graph.to_scipy(), []
            arrays = [graph.n, len(graph.indices), PARTS], graph.indptr, graph.indices
            data = np.concatenate(arrays).astype(np.int32).tobytes()
            for _ in range(1 + ROUNDS):
                start = time.perf_counter()
                result = hp.partition(matrix, MACHINE)
                own = time.perf_counter() - start
                seconds, cut = subprocess.run(
                    command, input=data, capture_output=True, check=True
                ).stdout.split()
                extra.append(float(seconds) - own)
            print(
                f"{n:,} vertices: the call takes {statistics.median(extra[1:]):.2f} s longer "
                f"(at worst {max(extra[1:]):.2f} s), and cuts {int(cut):,} against {result.metrics.cut:,}"
            )


if __name__ == "__main__":
    main()
