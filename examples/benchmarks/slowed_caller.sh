#!/bin/sh
# Runs a solver on two ranks, of which one shares its core with a busy loop, with and without `hetpart run` in turn.
#
#     mpicxx -std=c++17 examples/solvers/mfem_poisson.cpp -lmfem -lHYPRE -o poisson
#     examples/benchmarks/slowed_caller.sh ./poisson
set -eu

taskset -c 1 sh -c 'while :; do :; done' &
trap 'kill $!' EXIT
trap exit INT TERM

launch() {
    mpiexec -n 1 taskset -c 0 "$@" : -n 1 taskset -c 1 "$@"
}

for _ in 1 2 3 4 5; do
    echo "unchanged:   $(launch "$@")"
    echo "hetpart run: $(launch hetpart run -m 1x2,1x1 -- "$@")"
done
