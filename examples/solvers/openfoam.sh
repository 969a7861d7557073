#!/bin/sh
# Runs an OpenFOAM case that has a mesh on ranks of different speeds:
#
#     examples/solvers/openfoam.sh pitzDaily 1x3:2GiB,2x1:1GiB [WORKLOAD]
set -eu
case=$1 machine=$2 workload=${3:-openfoam-simple}

entry() { foamDictionary -entry "$1" -value "$case/system/$2" 2>/dev/null; }
has() { foamDictionary -entry "$1" "$case/system/controlDict" >/dev/null 2>&1; }

# hetpart ends with the call of decomposePar that suits the case's regions and its earlier runs.
said=$(hetpart partition "$case" -m "$machine" -w "$workload" --update-case)
printf '%s\n' "$said"
eval "${said##*Now run }"

# openfoam.org names modules in place of an application.
if has application; then
    solver=$(entry application controlDict)
elif has regionSolvers; then
    solver=foamMultiRun
else
    solver=foamRun
fi
mpiexec -n "$(entry numberOfSubdomains decomposeParDict)" "$solver" -case "$case" -parallel
