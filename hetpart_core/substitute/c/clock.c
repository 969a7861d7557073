/* Clocks the time that a rank spends within MPI, and counts what it sends. clock.py reads the record.
 *
 * It needs no header and sends no message, so it fits any MPI and cannot make a job hang. Every argument of
 * these routines is an integer or an address, and is passed on as one word. Fortran's bindings call the names
 * with or without the P, so both are here.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef intptr_t word;
typedef void (*routine)(void);

enum { MOST_MARKS = 1024, SLOTS = 1 << 14, DISTRIBUTED_GRAPH = 3, FAILED = 16, MPICH_WORLD = 0x44000000 };

struct mark {
    double calls, seconds, within, exchanges, bytes;
};

static struct mark marks[MOST_MARKS], now;
static int marked, rank, size, is_open_mpi;
static int64_t calls, stride = 1;
static double start, start_bytes, latest[SLOTS]; /* by receiver: the exchange in which it last got a message */
static struct persistent {
    word request;
    int64_t bytes;
    int to;
} persistent[SLOTS];
static _Thread_local int clocked; /* on the thread that has started MPI, while it is not within MPI */

/* An interpreter loads MPI apart from the libraries that RTLD_NEXT searches. */
static void *found(const char *name)
{
    void *address = dlsym(RTLD_NEXT, name), *program = address ? NULL : dlopen(NULL, RTLD_LAZY), *library;
    struct link_map *map = NULL;
    Dl_info own, other;
    if (program && dladdr(&rank, &own))
        dlinfo(program, RTLD_DI_LINKMAP, &map);
    for (; map && !address; map = map->l_next)
        if (*map->l_name && (library = dlopen(map->l_name, RTLD_LAZY | RTLD_NOLOAD))) {
            if ((address = dlsym(library, name)) && dladdr(address, &other) && other.dli_fbase == own.dli_fbase)
                address = NULL;
            dlclose(library);
        }
    return address;
}

static routine real(const char *name)
{
    void *address = found(name);
    routine function;
    memcpy(&function, &address, sizeof function);
    return function;
}

static int (*type_size)(word, int *), (*comm_size)(word, int *), (*comm_rank)(word, int *), (*topology)(word, int *);
static int (*degrees)(word, int *, int *, int *);

static double seconds(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static double peak_bytes(void)
{
    char line[256];
    long kibibytes = 0;
    FILE *status = fopen("/proc/self/status", "re");
    while (status && fgets(line, sizeof line, status) && sscanf(line, "VmHWM: %ld", &kibibytes) != 1)
        continue;
    if (status)
        fclose(status);
    return 1024.0 * kibibytes;
}

/* The marks lie evenly over the calls. When they run out, every second one goes. */
static void called(void)
{
    now.calls = ++calls;
    if (calls % stride)
        return;
    marks[marked++] = now;
    if (marked == MOST_MARKS) {
        for (marked = 0; marked < MOST_MARKS / 2; marked++)
            marks[marked] = marks[2 * marked + 1];
        stride *= 2;
    }
}

static int64_t bytes_of(int64_t count, word type)
{
    int each = 0;
    if (count > 0)
        type_size(type, &each);
    return count * each;
}

/* An exchange sends one message to each neighbour, so a second one to any begins the next. */
static void sent(int64_t bytes, int to)
{
    if (to < 0)
        return;
    now.exchanges += latest[to % SLOTS] == now.exchanges;
    latest[to % SLOTS] = now.exchanges;
    now.bytes += bytes;
}

static void sent_to_many(word counts, word type, word comm, int neighbours)
{
    int receivers = 0, own = -1, kind = 0, unused;
    if (!neighbours)
        comm_size(comm, &receivers), comm_rank(comm, &own);
    else if (!topology(comm, &kind) && kind == DISTRIBUTED_GRAPH)
        degrees(comm, &unused, &receivers, &unused);
    for (int i = 0; i < receivers; i++)
        now.bytes += i == own ? 0 : bytes_of(((int *)counts)[i], type);
    now.exchanges++;
}

static word request_at(word requests, int i)
{
    return is_open_mpi ? ((word *)requests)[i] : ((int *)requests)[i];
}

static struct persistent *slot(word request)
{
    return persistent + ((uint64_t)request * 0x9E3779B97F4A7C15u >> 50);
}

static void remember(word request, int64_t bytes, int to)
{
    *slot(request) = (struct persistent){request, bytes, to};
}

static void started(int count, word requests)
{
    for (int i = 0; i < count; i++) {
        struct persistent *own = slot(request_at(requests, i));
        if (own->request == request_at(requests, i))
            sent(own->bytes, own->to);
    }
}

/* The world has an address in Open MPI, and one number in MPICH and in all that keep to its binary interface. */
static void begin(void)
{
    void *world = dlsym(RTLD_DEFAULT, "ompi_mpi_comm_world");
    if (!getenv("HETPART_CLOCK") || getenv("HETPART_ANSWERING"))
        return;
    is_open_mpi = world || (world = found("ompi_mpi_comm_world"));
    if (!is_open_mpi && !found("MPIR_Dup_fn")) /* which that interface offers as MPI_DUP_FN */
        return;
    type_size = (int (*)(word, int *))real("PMPI_Type_size"), topology = (int (*)(word, int *))real("PMPI_Topo_test");
    comm_size = (int (*)(word, int *))real("PMPI_Comm_size"), comm_rank = (int (*)(word, int *))real("PMPI_Comm_rank");
    degrees = (int (*)(word, int *, int *, int *))real("PMPI_Dist_graph_neighbors_count");
    comm_rank(is_open_mpi ? (word)world : MPICH_WORLD, &rank);
    comm_size(is_open_mpi ? (word)world : MPICH_WORLD, &size);
    start = seconds(CLOCK_MONOTONIC), start_bytes = peak_bytes(), clocked = 1;
}

static void end(void)
{
    char path[PATH_MAX];
    const char *folder = getenv("HETPART_CLOCK");
    double facts[] = {size, seconds(CLOCK_REALTIME), start_bytes, peak_bytes(), marked + 1};
    FILE *file;
    if (!clocked || !folder)
        return;
    clocked = 0, now.seconds = seconds(CLOCK_MONOTONIC) - start, marks[marked] = now;
    snprintf(path, sizeof path, "%s/%d", folder, rank);
    if ((file = fopen(path, "wbe"))) {
        fwrite(facts, sizeof facts, 1, file);
        fwrite(marks, sizeof *marks, marked + 1, file);
        fclose(file);
    }
}

#define WORDS_1(T) T a
#define WORDS_2(T) WORDS_1(T), T b
#define WORDS_3(T) WORDS_2(T), T c
#define WORDS_4(T) WORDS_3(T), T d
#define WORDS_5(T) WORDS_4(T), T e
#define WORDS_6(T) WORDS_5(T), T f
#define WORDS_7(T) WORDS_6(T), T g
#define WORDS_8(T) WORDS_7(T), T h
#define WORDS_9(T) WORDS_8(T), T i
#define WORDS_10(T) WORDS_9(T), T j
#define WORDS_12(T) WORDS_10(T), T k, T l

/* Some callers take the presence of a routine with large counts as a sign that their MPI has it. If it has
 * not, `other` serves for counts that `fit`. `ahead` and `note` run only for the outermost call. */
#define DEFINE(name, other, n, fit, ahead, note)                                                                 \
    __attribute__((visibility("default"))) int name(WORDS_##n(word));                                            \
    int name(WORDS_##n(word))                                                                                    \
    {                                                                                                            \
        static _Atomic routine known;                                                                            \
        static _Atomic int narrow;                                                                               \
        if (!known && !(known = real(#name))) {                                                                  \
            narrow = 1;                                                                                          \
            known = real(#other);                                                                                \
        }                                                                                                        \
        int (*next)(WORDS_##n(word)) = (int (*)(WORDS_##n(word)))known;                                          \
        if (!next || (narrow && !(fit)))                                                                         \
            return FAILED;                                                                                       \
        if (!clocked)                                                                                            \
            return next(WORDS_##n());                                                                            \
        ahead;                                                                                                   \
        double entered = seconds(CLOCK_MONOTONIC) - start;                                                       \
        clocked = 0;                                                                                             \
        int status = next(WORDS_##n());                                                                          \
        clocked = 1, now.seconds = seconds(CLOCK_MONOTONIC) - start, now.within += now.seconds - entered;        \
        if (!status)                                                                                             \
            note;                                                                                                \
        return status;                                                                                           \
    }
#define NOTHING (void)0
#define BOTH(name, other, n, fit, ahead, note)                                                                   \
    DEFINE(MPI_##name, MPI_##other, n, fit, ahead, note) DEFINE(PMPI_##name, PMPI_##other, n, fit, ahead, note)
#define NOTED(name, n, note) BOTH(name, name, n, 1, NOTHING, (note, called()))
#define WAITS(name, n) NOTED(name, n, NOTHING)
#define POLLS(name, n) BOTH(name, name, n, 1, NOTHING, NOTHING) /* as often as it has to wait, so it is no call */
#define LARGE(name, n, counts, note) BOTH(name##_c, name, n, (counts) <= INT_MAX, NOTHING, (note, called()))
#define MAY_BE_LARGE(name, n, counts) WAITS(name, n) LARGE(name, n, counts, NOTHING)
#define SENDS(name, n, counts) NOTED(name, n, sent(bytes_of((int)b, c), d)) LARGE(name, n, counts, sent(bytes_of(b, c), d))
#define PREPARES(name)                                                                                           \
    NOTED(name, 7, remember(request_at(g, 0), bytes_of((int)b, c), d))                                           \
    LARGE(name, 7, b, remember(request_at(g, 0), bytes_of(b, c), d))
#define IN_PLACE (a == (is_open_mpi ? 1 : -1))

SENDS(Send, 6, b) SENDS(Ssend, 6, b) SENDS(Rsend, 6, b) SENDS(Bsend, 6, b)
SENDS(Isend, 7, b) SENDS(Issend, 7, b) SENDS(Irsend, 7, b) SENDS(Ibsend, 7, b)
SENDS(Sendrecv, 12, b | g) SENDS(Sendrecv_replace, 9, b)
PREPARES(Send_init) PREPARES(Ssend_init) PREPARES(Rsend_init) PREPARES(Bsend_init)
NOTED(Start, 1, started(1, a)) NOTED(Startall, 2, started(a, b))
BOTH(Request_free, Request_free, 1, 1, if (a) remember(request_at(a, 0), 0, -1), NOTHING)
NOTED(Alltoallv, 9, IN_PLACE ? NOTHING : sent_to_many(b, d, i, 0))
NOTED(Ialltoallv, 10, IN_PLACE ? NOTHING : sent_to_many(b, d, i, 0))
NOTED(Neighbor_alltoallv, 9, sent_to_many(b, d, i, 1)) NOTED(Ineighbor_alltoallv, 10, sent_to_many(b, d, i, 1))

MAY_BE_LARGE(Recv, 7, b) MAY_BE_LARGE(Irecv, 7, b) MAY_BE_LARGE(Mrecv, 5, b)
MAY_BE_LARGE(Bcast, 5, b) MAY_BE_LARGE(Reduce, 7, c) MAY_BE_LARGE(Allreduce, 6, c)
MAY_BE_LARGE(Gather, 8, b | e) MAY_BE_LARGE(Scatter, 8, b | e)
MAY_BE_LARGE(Allgather, 7, b | e) MAY_BE_LARGE(Alltoall, 7, b | e)
WAITS(Probe, 4) WAITS(Mprobe, 5) WAITS(Wait, 2) WAITS(Waitall, 3) WAITS(Waitany, 4)
POLLS(Waitsome, 5) POLLS(Test, 3) POLLS(Testall, 4) POLLS(Testany, 5) POLLS(Testsome, 5)
POLLS(Iprobe, 5) POLLS(Improbe, 6)
WAITS(Barrier, 1) WAITS(Gatherv, 9) WAITS(Scatterv, 9) WAITS(Allgatherv, 8) WAITS(Alltoallw, 9)
WAITS(Reduce_scatter, 6) WAITS(Reduce_scatter_block, 6) WAITS(Scan, 6) WAITS(Exscan, 6)
WAITS(Neighbor_alltoall, 7) WAITS(Neighbor_alltoallw, 9) WAITS(Neighbor_allgather, 7) WAITS(Neighbor_allgatherv, 8)
WAITS(Comm_dup, 2) WAITS(Comm_split, 4)
WAITS(Win_fence, 2) WAITS(Win_start, 3) WAITS(Win_complete, 1) WAITS(Win_wait, 1)
WAITS(Win_flush, 2) WAITS(Win_flush_all, 1) WAITS(Win_unlock, 2) WAITS(Win_unlock_all, 1)
WAITS(File_open, 5) WAITS(File_close, 1) WAITS(File_read_all, 5) WAITS(File_read_at_all, 6)
WAITS(File_write_all, 5) WAITS(File_write_at_all, 6)

#define EDGE(name, parameters, arguments, before, after)                                                         \
    __attribute__((visibility("default"))) int name parameters;                                                  \
    int name parameters                                                                                          \
    {                                                                                                            \
        int(*next) parameters = (int(*) parameters)real(#name);                                                  \
        before;                                                                                                  \
        int status = next ? next arguments : FAILED;                                                             \
        if (!status && !size)                                                                                    \
            after;                                                                                               \
        return status;                                                                                           \
    }
#define EDGES(P)                                                                                                 \
    EDGE(P##MPI_Init, (WORDS_2(word)), (WORDS_2()), NOTHING, begin())                                            \
    EDGE(P##MPI_Init_thread, (WORDS_4(word)), (WORDS_4()), NOTHING, begin())                                     \
    EDGE(P##MPI_Finalize, (void), (), end(), NOTHING)

EDGES() EDGES(P)
