/* Splits a ring of 1,000 vertices into four parts with METIS's interface, and prints their sizes. */
#include <metis.h>
#include <stdio.h>

enum { N = 1000, PARTS = 4 };

int main(void)
{
    idx_t n = N, constraints = 1, parts = PARTS, xadj[N + 1], adjncy[2 * N], options[METIS_NOPTIONS];
    idx_t cut, part[N];
    int sizes[PARTS] = {0};
    for (idx_t v = 0; v <= N; v++)
        xadj[v] = 2 * v;
    for (idx_t v = 0; v < N; v++) {
        adjncy[2 * v] = (v + N - 1) % N;
        adjncy[2 * v + 1] = (v + 1) % N;
    }
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_UFACTOR] = 1;
    if (METIS_PartGraphKway(&n, &constraints, xadj, adjncy, NULL, NULL, NULL, &parts, NULL, NULL, options, &cut,
                            part) != METIS_OK)
        return 1;
    for (idx_t v = 0; v < N; v++)
        sizes[part[v]]++;
    printf("%d %d %d %d\n", sizes[0], sizes[1], sizes[2], sizes[3]);
    return 0;
}
