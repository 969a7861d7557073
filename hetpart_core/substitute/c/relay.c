/* Carries the messages of the ranks' processes of hetpart over a private copy of the caller's communicator. */
#include <mpi.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "call.h"

enum { MESSAGE, GIVING_UP };

struct parcel {
    MPI_Request request;
    void *message;
    struct parcel *next;
};

struct ranks {
    MPI_Comm comm;
    int rank, size;
    struct parcel *under_way;
};

/* Open MPI and the others differ in what a communicator is, so the program must run the kind of our header. */
static int is_own_mpi(void)
{
    static char version[1 << 16];
    int running = 0, length;
    MPI_Initialized(&running);
    MPI_Get_library_version(version, &length);
    int is_open_mpi = strstr(version, "Open MPI") || strstr(version, "Spectrum");
#ifdef OPEN_MPI
    return running && is_open_mpi;
#else
    return running && !is_open_mpi;
#endif
}

static void *open_ranks(void *comm, int is_fortran, int *rank, int *size)
{
    struct ranks *ranks = is_own_mpi() ? calloc(1, sizeof *ranks) : NULL;
    if (ranks) {
        /* Unlike a duplicate, a split runs none of the callbacks of the communicator's attributes. */
        MPI_Comm_split(is_fortran ? MPI_Comm_f2c(*(MPI_Fint *)comm) : *(MPI_Comm *)comm, 0, 0, &ranks->comm);
        MPI_Comm_rank(ranks->comm, rank);
        MPI_Comm_size(ranks->comm, size);
        ranks->rank = *rank, ranks->size = *size;
    }
    return ranks;
}

/* A synchronous send is complete only once it is received, which tells when nothing is under way. */
static int post(struct ranks *ranks, int rank, int tag, void *message, int bytes)
{
    struct parcel *parcel = malloc(sizeof *parcel);
    if (!parcel) {
        free(message);
        return 0;
    }
    parcel->message = message, parcel->next = ranks->under_way;
    ranks->under_way = parcel;
    MPI_Issend(message, bytes, MPI_BYTE, rank, tag, ranks->comm, &parcel->request);
    return 1;
}

static int send_message(void *ranks, int rank, void *message, int bytes)
{
    return post(ranks, rank, MESSAGE, message, bytes);
}

static int take(struct ranks *ranks, int tag, int *rank, void **message)
{
    MPI_Status status;
    int found, bytes;
    MPI_Iprobe(MPI_ANY_SOURCE, tag, ranks->comm, &found, &status);
    if (!found)
        return -1;
    MPI_Get_count(&status, MPI_BYTE, &bytes);
    if (!(*message = malloc((size_t)bytes + 1)))
        return -2;
    MPI_Recv(*message, bytes, MPI_BYTE, *rank = status.MPI_SOURCE, status.MPI_TAG, ranks->comm, &status);
    return bytes;
}

static int receive_message(void *ranks, int *rank, void **message)
{
    return take(ranks, MESSAGE, rank, message);
}

static void free_arrived(struct ranks *ranks)
{
    for (struct parcel **link = &ranks->under_way; *link;) {
        struct parcel *parcel = *link;
        int arrived;
        MPI_Test(&parcel->request, &arrived, MPI_STATUS_IGNORE);
        if (arrived) {
            *link = parcel->next;
            free(parcel->message);
            free(parcel);
        } else
            link = &parcel->next;
    }
}

static int is_aborted(void *own)
{
    struct ranks *ranks = own;
    int found;
    free_arrived(ranks);
    MPI_Iprobe(MPI_ANY_SOURCE, GIVING_UP, ranks->comm, &found, MPI_STATUS_IGNORE);
    return found;
}

/* Throws away what arrives, until no rank has anything under way. */
static void drain(struct ranks *ranks)
{
    MPI_Request barrier = MPI_REQUEST_NULL;
    for (int entered = 0, over = 0, rank; !over; sched_yield()) {
        void *message = NULL;
        take(ranks, MPI_ANY_TAG, &rank, &message);
        free(message);
        free_arrived(ranks);
        if (entered)
            MPI_Test(&barrier, &over, MPI_STATUS_IGNORE);
        else if ((entered = !ranks->under_way))
            MPI_Ibarrier(ranks->comm, &barrier);
    }
}

static int close_ranks(void *own, int outcome, int aborts, int *speaks)
{
    struct ranks *ranks = own;
    for (int rank = 0; aborts && rank < ranks->size; rank++)
        post(ranks, rank, GIVING_UP, NULL, 0);
    drain(ranks);
    struct {
        int outcome, rank;
    } ours = {outcome, *speaks ? ranks->rank : ranks->size}, worst;
    MPI_Allreduce(&ours, &worst, 1, MPI_2INT, MPI_MINLOC, ranks->comm);
    *speaks = worst.rank == ranks->rank;
    MPI_Comm_free(&ranks->comm);
    free(ranks);
    return worst.outcome;
}

EXPORTED const struct relay hetpart_relay = {open_ranks, send_message, receive_message, is_aborted, close_ranks};
