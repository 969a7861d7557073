/* The routines of ParMETIS that hetpart answers, under their names in C and in Fortran. */
#include "call.h"

#define ON_RANKS 1
#ifdef LINKED
#define RELAY &hetpart_relay
#else
#define RELAY NULL /* it is loaded at the first call, so that a program without MPI loads none */
#endif

ROUTINE(ParMETIS_V3_PartKway, PARMETIS_V3_PARTKWAY, parmetis_v3_partkway, 15, -1)
ROUTINE(ParMETIS_V3_PartGeomKway, PARMETIS_V3_PARTGEOMKWAY, parmetis_v3_partgeomkway, 17, -1)
ROUTINE(ParMETIS_V3_PartGeom, PARMETIS_V3_PARTGEOM, parmetis_v3_partgeom, 5, -1)
ROUTINE(ParMETIS_V3_PartMeshKway, PARMETIS_V3_PARTMESHKWAY, parmetis_v3_partmeshkway, 15, -1)
ROUTINE(ParMETIS_V3_RefineKway, PARMETIS_V3_REFINEKWAY, parmetis_v3_refinekway, 15, -1)
ROUTINE(ParMETIS_V3_AdaptiveRepart, PARMETIS_V3_ADAPTIVEREPART, parmetis_v3_adaptiverepart, 17, -1)
ROUTINE(ParMETIS_V3_Mesh2Dual, PARMETIS_V3_MESH2DUAL, parmetis_v3_mesh2dual, 8, -1)

#ifndef LINKED
/* An ordering partitions its graph on the way. That is no distribution of work, and stays the library's own. */
#define ORDERING(symbol, count)                                                                            \
    EXPORTED int symbol(POINTERS_##count)                                                                  \
    {                                                                                                      \
        void *arguments[] = {NAMES_##count};                                                               \
        const struct call call = {#symbol, #symbol, __builtin_return_address(0), arguments, count, -1, 1}; \
        return hetpart_pass_on(&call);                                                                     \
    }

ORDERING(ParMETIS_V3_NodeND, 8)
ORDERING(ParMETIS_V32_NodeND, 15)
#endif
