/* Ranks in a ring. Each step, rank r sleeps for r + 1 ms and sends 800 bytes to each side, in the named way.
 * Rank 0 takes long to set up. Sleeping stands for computing, as it needs no core. */
#include <mpi.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    static double out[200], in[200];
    int rank, size, done;
    MPI_Request requests[4];
    MPI_Comm ring;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    int sides[] = {(rank + 1) % size, (rank + size - 1) % size}, counts[] = {100, 100}, places[] = {0, 100};
    int lasting = !strcmp(argv[1], "persistent"), polling = !strcmp(argv[1], "polling");
    MPI_Dist_graph_create_adjacent(MPI_COMM_WORLD, 2, sides, counts, 2, sides, counts, MPI_INFO_NULL, 0, &ring);
    for (int i = 0; lasting && i < 2; i++) {
        MPI_Recv_init(in + 100 * i, 100, MPI_DOUBLE, sides[i], 0, ring, requests + i);
        MPI_Send_init(out, 100, MPI_DOUBLE, sides[i], 0, ring, requests + 2 + i);
    }
    usleep(rank ? 0 : 300000);
    for (int step = 0; step < 400; step++) {
        usleep(1000 * (rank + 1));
        if (lasting) {
            MPI_Startall(4, requests);
            MPI_Waitall(4, requests, (MPI_Status[4]){0});
        } else if (polling) {
            for (int i = 0; i < 2; i++) {
                MPI_Irecv(in + 100 * i, 100, MPI_DOUBLE, sides[i], 0, ring, requests + i);
                MPI_Isend(out, 100, MPI_DOUBLE, sides[i], 0, ring, requests + 2 + i);
            }
            do
                MPI_Testall(4, requests, &done, (MPI_Status[4]){0});
            while (!done);
        } else
            MPI_Neighbor_alltoallv(out, counts, places, MPI_DOUBLE, in, counts, places, MPI_DOUBLE, ring);
        if (step == 9 && argc > 2)
            exit(5);
    }
    return MPI_Finalize();
}
