/* What a program needs of METIS besides its partitions, for sites that have no METIS to link with. */
#include <stdlib.h>

#include "metis.h"

int METIS_SetDefaultOptions(idx_t *options)
{
    for (int i = 0; i < METIS_NOPTIONS; i++)
        options[i] = -1;
    return METIS_OK;
}

int METIS_Free(void *block)
{
    free(block);
    return METIS_OK;
}

#define FORTRAN(name)                                                                                      \
    int name(idx_t *options) { return METIS_SetDefaultOptions(options); }

FORTRAN(METIS_SETDEFAULTOPTIONS)
FORTRAN(metis_setdefaultoptions)
FORTRAN(metis_setdefaultoptions_)
FORTRAN(metis_setdefaultoptions__)
