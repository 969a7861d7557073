/* A call of METIS or ParMETIS. A process of hetpart's answers it, and reads and writes its arguments. */
#ifndef HETPART_CALL_H
#define HETPART_CALL_H

#include <stddef.h>
#include <stdint.h>

/* How a call ends. All but the last are METIS's own codes. */
enum { FAILED = -4, ANSWERED = 1, PASSED_ON = 2 };

struct call {
    const char *routine; /* its name in C */
    const char *symbol;  /* the name by which it was called, which may be Fortran's */
    void *caller;        /* an address in the code that called it */
    void **arguments;
    int count;
    int parts;    /* the place of nparts among the arguments, or -1 */
    int on_ranks; /* whether the last argument is a communicator */
};

/* The part that needs MPI, in relay.c. It carries messages between the ranks' processes of hetpart. */
struct relay {
    void *(*open)(void *comm, int is_fortran, int *rank, int *size); /* NULL if the program's MPI is another */
    int (*send)(void *ranks, int rank, void *message, int bytes);    /* takes over the allocated message */
    int (*receive)(void *ranks, int *rank, void **message);          /* the bytes, -1 for none, -2 for no memory */
    int (*is_aborted)(void *ranks);
    /* Returns the worst outcome of all ranks. `speaks` stays set on the first that has it and something to say. */
    int (*close)(void *ranks, int outcome, int aborts, int *speaks);
};

extern const struct relay hetpart_relay;

int hetpart_answer(const struct call *call, const struct relay *linked);
int hetpart_pass_on(const struct call *call);

/* Every argument of these routines is a pointer, so one library serves indices and reals of any width. */
#define POINTERS_5 void *a, void *b, void *c, void *d, void *e
#define POINTERS_8 POINTERS_5, void *f, void *g, void *h
#define POINTERS_12 POINTERS_8, void *i, void *j, void *k, void *l
#define POINTERS_13 POINTERS_12, void *m
#define POINTERS_15 POINTERS_13, void *n, void *o
#define POINTERS_17 POINTERS_15, void *p, void *q
#define NAMES_5 a, b, c, d, e
#define NAMES_8 NAMES_5, f, g, h
#define NAMES_12 NAMES_8, i, j, k, l
#define NAMES_13 NAMES_12, m
#define NAMES_15 NAMES_13, n, o
#define NAMES_17 NAMES_15, p, q

#define EXPORTED __attribute__((visibility("default")))

/* A file that uses these defines ON_RANKS, and RELAY as the one that is linked to it or NULL. */
#define ENTRY(name, symbol, count, parts)                                                                  \
    EXPORTED int symbol(POINTERS_##count)                                                                  \
    {                                                                                                      \
        void *arguments[] = {NAMES_##count};                                                               \
        const struct call call = {name, #symbol, __builtin_return_address(0), arguments, count, parts, ON_RANKS}; \
        return hetpart_answer(&call, RELAY);                                                               \
    }

#define ROUTINE(name, upper, lower, count, parts)                                                          \
    ENTRY(#name, name, count, parts)                                                                       \
    ENTRY(#name, upper, count, parts)                                                                      \
    ENTRY(#name, lower, count, parts)                                                                      \
    ENTRY(#name, lower##_, count, parts)                                                                   \
    ENTRY(#name, lower##__, count, parts)

#endif
