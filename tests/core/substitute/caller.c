/* Calls a routine of METIS or ParMETIS with the arguments in FOLDER/RANK/, and writes them back there.
 *
 * Each argument has a block of its exact size, so that AddressSanitizer sees any access beyond it. The program
 * traps floating-point errors, handles signals and leaves a message under way, and checks that all this lasts.
 */
#define _GNU_SOURCE
#include <assert.h>
#include <fenv.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#ifdef WITH_MPI
#include <mpi.h>
#endif

enum { MOST = 17, TRAPS = FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW };

#define METIS(X) X(METIS_PartGraphKway) X(METIS_PartGraphRecursive) X(METIS_PartMeshDual) X(METIS_PartMeshNodal)
#ifdef WITH_MPI
#define ROUTINES(X)                                                                                        \
    METIS(X) X(ParMETIS_V3_PartKway) X(ParMETIS_V3_PartGeomKway) X(ParMETIS_V3_PartGeom)                   \
    X(ParMETIS_V3_PartMeshKway) X(ParMETIS_V3_RefineKway) X(ParMETIS_V3_AdaptiveRepart) X(ParMETIS_V3_Mesh2Dual)
#else
#define ROUTINES METIS
#endif

typedef int Routine(void *, void *, void *, void *, void *, void *, void *, void *, void *, void *, void *,
                    void *, void *, void *, void *, void *, void *);
#define DECLARE(name) Routine name;
ROUTINES(DECLARE)

static void handle(int number) { (void)number; }

static FILE *opened(const char *folder, int rank, int argument, const char *mode)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/%d/%d", folder, rank, argument);
    return fopen(path, mode);
}

static void save(const char *folder, int rank, int argument, void *data, long bytes)
{
    FILE *file = opened(folder, rank, argument, "wb");
    fwrite(data, 1, bytes, file);
    fclose(file);
}

int main(int count, char **words)
{
    assert(count == 4);
    const char *name = words[1], *folder = words[2];
    int rank = 0, arguments = atoi(words[3]), status = 0;
    void *x[MOST] = {0};
    long bytes[MOST] = {0};
    Routine *routine = NULL;
#define CHOOSE(own) routine = strcmp(name, #own) ? routine : own;
    ROUTINES(CHOOSE)
#ifdef WITH_MPI
    /* The communicator is not the world: its ranks run backwards. */
    MPI_Comm comm;
    MPI_Request pending;
    int got = -1;
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, 0, -rank, &comm);
    MPI_Comm_rank(comm, &rank);
    MPI_Irecv(&got, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, comm, &pending);
#endif
    for (int i = 0; i < arguments; i++) {
        FILE *file = opened(folder, rank, i, "rb");
        if (file) {
            fseek(file, 0, SEEK_END);
            x[i] = malloc(bytes[i] = ftell(file));
            rewind(file);
            assert(fread(x[i], 1, bytes[i], file) == (size_t)bytes[i]);
            fclose(file);
        }
    }
#ifdef WITH_MPI
    x[arguments] = &comm;
#endif
    int childless = waitpid(-1, NULL, WNOHANG) < 0, traps = getenv("CALLER_TRAPS") ? TRAPS : 0;
    void (*on_child)(int) = getenv("CALLER_IGNORES_CHILDREN") ? SIG_IGN : handle;
    signal(SIGCHLD, on_child);
    signal(SIGPIPE, SIG_DFL);
    feenableexcept(traps);
    for (int turn = getenv("CALLER_TURNS") ? atoi(getenv("CALLER_TURNS")) : 1; turn; turn--)
        status = routine(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9], x[10], x[11], x[12], x[13],
                         x[14], x[15], x[16]);
    assert(fegetexcept() == traps && signal(SIGCHLD, SIG_DFL) == on_child && signal(SIGPIPE, SIG_DFL) == SIG_DFL);
    assert(!childless || waitpid(-1, NULL, WNOHANG) < 0);
    fedisableexcept(TRAPS);

    int is_dual = strstr(name, "Mesh2Dual") && status == 1;
    for (int i = 0; i < arguments; i++)
        if (x[i])
            save(folder, rank, i, x[i], bytes[i]);
    if (is_dual) {
        INDEX *xadj = *(INDEX **)x[5], *adjncy = *(INDEX **)x[6], n = ((INDEX *)x[0])[rank + 1] - ((INDEX *)x[0])[rank];
        save(folder, rank, 5, xadj, (n + 1) * sizeof *xadj);
        save(folder, rank, 6, adjncy, (xadj[n] - xadj[0]) * sizeof *xadj);
        free(xadj);
        free(adjncy);
    }
    save(folder, rank, MOST, &status, sizeof status);
    for (int i = 0; i < arguments; i++)
        free(x[i]);
#ifdef WITH_MPI
    MPI_Send(&rank, 1, MPI_INT, rank, 0, comm);
    MPI_Wait(&pending, MPI_STATUS_IGNORE);
    assert(got == rank);
    MPI_Comm_free(&comm);
    MPI_Finalize();
#endif
    return 0;
}
