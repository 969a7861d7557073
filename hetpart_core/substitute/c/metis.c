/* The routines of METIS that hetpart answers, under their names in C and in Fortran. */
#include "call.h"

#define ON_RANKS 0
#define RELAY NULL

ROUTINE(METIS_PartGraphKway, METIS_PARTGRAPHKWAY, metis_partgraphkway, 13, 7)
ROUTINE(METIS_PartGraphRecursive, METIS_PARTGRAPHRECURSIVE, metis_partgraphrecursive, 13, 7)
ROUTINE(METIS_PartMeshDual, METIS_PARTMESHDUAL, metis_partmeshdual, 13, 7)
ROUTINE(METIS_PartMeshNodal, METIS_PARTMESHNODAL, metis_partmeshnodal, 12, 6)
