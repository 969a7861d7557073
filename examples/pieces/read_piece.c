/* Reads a piece that `hetpart split --piece-format text` has written, and says whom it sends how much. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv)
{
    FILE *file = argc == 2 ? fopen(argv[1], "r") : NULL;
    char name[256], kind[16];
    long rows, columns, count = 0, *neighbours = NULL, *starts = NULL;
    if (!file)
        return 1;
    while (fscanf(file, "%255s %15s %ld %ld", name, kind, &rows, &columns) == 4) {
        long *values = NULL;
        if (!strcmp(name, "neighbours"))
            values = neighbours = calloc((count = rows) + 1, sizeof *values);
        else if (!strcmp(name, "send_indptr"))
            values = starts = calloc(rows, sizeof *values);
        for (long i = 0; i < rows * columns; i++)
            if ((values ? fscanf(file, "%ld", values + i) : fscanf(file, "%*s")) == EOF)
                return 1;
    }
    for (long i = 0; i < count; i++)
        printf("%ld values to rank %ld\n", starts[i + 1] - starts[i], neighbours[i]);
    free(neighbours);
    free(starts);
    return fclose(file);
}
