#!/bin/sh
# Runs an OpenFOAM case that has a mesh on ranks of different speeds:
#
#     examples/solvers/openfoam.sh pitzDaily 1x3:2GiB,2x1:1GiB [WORKLOAD]
set -eu
case=$1 machine=$2 workload=${3:-openfoam-simple}

hetpart partition "$case" -m "$machine" -w "$workload" --update-case
decomposePar -case "$case" -force
ranks=$(foamDictionary -entry numberOfSubdomains -value "$case/system/decomposeParDict")
solver=$(foamDictionary -entry application -value "$case/system/controlDict")
mpiexec -n "$ranks" "$solver" -case "$case" -parallel
