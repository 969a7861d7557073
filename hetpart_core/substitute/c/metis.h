/* The part of the interface of METIS 5 that hetpart answers, as the manual of METIS describes it. */
#ifndef HETPART_METIS_H
#define HETPART_METIS_H

#include <inttypes.h>

#include "hetpart_widths.h" /* IDXTYPEWIDTH, REALTYPEWIDTH and METIS_VER_MINOR */

#define METIS_VER_MAJOR 5
#define METIS_VER_SUBMINOR 0
#define METIS_NOPTIONS 40

#if IDXTYPEWIDTH == 64
typedef int64_t idx_t;
#define PRIDX PRId64
#else
typedef int32_t idx_t;
#define PRIDX PRId32
#endif

#if REALTYPEWIDTH == 64
typedef double real_t;
#else
typedef float real_t;
#endif

enum { METIS_ERROR = -4, METIS_ERROR_MEMORY = -3, METIS_ERROR_INPUT = -2, METIS_OK = 1 };

/* The places in `options`, of which the later ones moved after version 5.1.0. */
#define HETPART_MOVED (METIS_VER_MINOR > 1)
enum {
    METIS_OPTION_PTYPE = 0,
    METIS_OPTION_OBJTYPE = 1,
    METIS_OPTION_CTYPE = 2,
    METIS_OPTION_IPTYPE = 3,
    METIS_OPTION_RTYPE = 4,
    METIS_OPTION_DBGLVL = 5,
    METIS_OPTION_NITER = 6 + HETPART_MOVED,
    METIS_OPTION_NCUTS = 7 + HETPART_MOVED,
    METIS_OPTION_SEED = 8 + HETPART_MOVED,
    METIS_OPTION_NO2HOP = HETPART_MOVED ? 20 : 9,
    METIS_OPTION_MINCONN = 10 + HETPART_MOVED,
    METIS_OPTION_CONTIG = 11 + HETPART_MOVED,
    METIS_OPTION_COMPRESS = 12 + HETPART_MOVED,
    METIS_OPTION_CCORDER = 13 + HETPART_MOVED,
    METIS_OPTION_PFACTOR = 14 + HETPART_MOVED,
    METIS_OPTION_NSEPS = 15 + HETPART_MOVED,
    METIS_OPTION_UFACTOR = 16 + HETPART_MOVED,
    METIS_OPTION_NUMBERING = 17 + HETPART_MOVED
};

enum { METIS_PTYPE_RB, METIS_PTYPE_KWAY };
enum { METIS_OBJTYPE_CUT, METIS_OBJTYPE_VOL };
enum { METIS_CTYPE_RM, METIS_CTYPE_SHEM };
enum { METIS_IPTYPE_GROW, METIS_IPTYPE_RANDOM, METIS_IPTYPE_EDGE, METIS_IPTYPE_NODE };
enum { METIS_RTYPE_FM, METIS_RTYPE_GREEDY, METIS_RTYPE_SEP2SIDED, METIS_RTYPE_SEP1SIDED };

#ifdef __cplusplus
extern "C" {
#endif

int METIS_PartGraphKway(idx_t *nvtxs, idx_t *ncon, idx_t *xadj, idx_t *adjncy, idx_t *vwgt, idx_t *vsize,
                        idx_t *adjwgt, idx_t *nparts, real_t *tpwgts, real_t *ubvec, idx_t *options,
                        idx_t *objval, idx_t *part);
int METIS_PartGraphRecursive(idx_t *nvtxs, idx_t *ncon, idx_t *xadj, idx_t *adjncy, idx_t *vwgt, idx_t *vsize,
                             idx_t *adjwgt, idx_t *nparts, real_t *tpwgts, real_t *ubvec, idx_t *options,
                             idx_t *objval, idx_t *part);
int METIS_PartMeshDual(idx_t *ne, idx_t *nn, idx_t *eptr, idx_t *eind, idx_t *vwgt, idx_t *vsize,
                       idx_t *ncommon, idx_t *nparts, real_t *tpwgts, idx_t *options, idx_t *objval,
                       idx_t *epart, idx_t *npart);
int METIS_PartMeshNodal(idx_t *ne, idx_t *nn, idx_t *eptr, idx_t *eind, idx_t *vwgt, idx_t *vsize,
                        idx_t *nparts, real_t *tpwgts, idx_t *options, idx_t *objval, idx_t *epart,
                        idx_t *npart);
int METIS_SetDefaultOptions(idx_t *options);
int METIS_Free(void *block);

/* Only the real library has this one. */
int METIS_NodeND(idx_t *nvtxs, idx_t *xadj, idx_t *adjncy, idx_t *vwgt, idx_t *options, idx_t *perm,
                 idx_t *iperm);

#ifdef __cplusplus
}
#endif

#endif
