/* Starts a process of hetpart's for one call, and does what it asks for over a socket (channel.py).
 *
 * Nothing here knows what an argument means. The kernel copies them, so a bad pointer is an error and no crash.
 */
#define _GNU_SOURCE
#include "call.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "settings.h" /* SERVER and WIDTHS, which are empty unless the library is to be linked */

enum { GET = 1, PUT, GIVE, SEND, RECEIVE, REMEMBER, END, ABORT };
enum { SOCKET = 3, ABOVE_STREAMS = 10, MOST_ARGUMENTS = 17, LINE = 2000, BUSY_TURNS = 2000 };

struct request {
    int64_t kind, subject, bytes;
};

struct session {
    const struct call *call;
    const struct relay *relay;
    void *ranks; /* NULL without a communicator */
    int rank, size, socket, aborts;
    pid_t server;
    char line[LINE];
};

extern char **environ;

static _Thread_local int passing_on;           /* the real library calls its own routines, too */
static _Atomic int index_bytes, machine_parts; /* known once a call for other parts has been passed on */

static void *loaded_for(const struct call *call, const char *symbol)
{
    void *found = dlsym(RTLD_NEXT, symbol);
#ifndef LINKED
    /* An interpreter loads libraries apart from each other. The caller's own then leads to the real one. */
    Dl_info caller, own, other;
    void *library = NULL;
    if (!found && dladdr(call->caller, &caller) && (library = dlopen(caller.dli_fname, RTLD_LAZY | RTLD_NOLOAD))) {
        found = dlsym(library, symbol);
        if (found && dladdr(found, &other) && dladdr((void *)&index_bytes, &own) &&
            other.dli_fbase == own.dli_fbase)
            found = NULL;
        dlclose(library);
    }
#else
    (void)call;
#endif
    dlerror();
    return found;
}

int hetpart_pass_on(const struct call *call)
{
    union {
        void *address;
        int (*run)(POINTERS_17);
    } real = {loaded_for(call, call->symbol)};
    void *x[MOST_ARGUMENTS] = {0};
    if (!real.address) {
        fprintf(stderr, "hetpart: %s failed: there is no real library to pass the call on to\n", call->routine);
        return FAILED;
    }
    memcpy(x, call->arguments, (size_t)call->count * sizeof *x);
    passing_on++;
    int status = real.run(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9], x[10], x[11], x[12], x[13],
                          x[14], x[15], x[16]);
    passing_on--;
    return status;
}

static int fail(struct session *session, const char *cause)
{
    snprintf(session->line, LINE, "%s failed: %s", session->call->routine, cause);
    session->aborts = 1;
    return FAILED;
}

static int moved_up(int descriptor)
{
    int moved = fcntl(descriptor, F_DUPFD_CLOEXEC, ABOVE_STREAMS);
    close(descriptor);
    return moved;
}

/* Returns 0, or the number of the error. */
static int spawn(struct session *session, char **command, int socket)
{
    size_t count = 0, kept = 0;
    while (environ && environ[count])
        count++;
    char **environment = calloc(count + 1, sizeof *environment);
    if (!environment)
        return ENOMEM;
    for (size_t i = 0; i < count; i++)
        if (strncmp(environ[i], "LD_PRELOAD=", strlen("LD_PRELOAD=")))
            environment[kept++] = environ[i];

    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;
    sigset_t none;
    sigemptyset(&none);
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&files, socket, SOCKET);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    /* In a group of its own, it gets none of the signals that are meant for the program. */
    posix_spawnattr_setpgroup(&attributes, 0);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETPGROUP);
    int error = posix_spawn(&session->server, command[0], &files, &attributes, command, environment);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    free(environment);
    return error;
}

/* Returns 0, or the number of the error. */
static int start(struct session *session)
{
    const struct call *call = session->call;
    const char *script = secure_getenv("HETPART_SERVER");
    void *metis = loaded_for(call, "METIS_SetDefaultOptions");
    Dl_info real = {0};
    if (!metis || !dladdr(metis, &real))
        real.dli_fname = "";
    char facts[96];
    long given = 0;
    for (int i = 0; i < call->count; i++)
        given |= (long)(call->arguments[i] != NULL) << i;
    snprintf(facts, sizeof facts, "%d %d %ld %d", session->rank, session->size, given,
             loaded_for(call, call->symbol) != NULL);
    const char *command[] = {"/bin/sh", "-c", script ? script : SERVER, "hetpart", call->routine, facts,
                             real.dli_fname, WIDTHS, NULL};
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
        return errno;
    int far = moved_up(ends[1]);
    session->socket = moved_up(ends[0]);
    int error = far < 0 || session->socket < 0 ? EMFILE : spawn(session, (char **)command, far);
    close(far);
    return error;
}

/* Ends the server, and returns how it ended, or 0 if the program has collected that itself. */
static int stop(struct session *session, int at_once)
{
    int status = 0;
    close(session->socket);
    if (session->server > 0 && at_once)
        kill(session->server, SIGKILL);
    while (session->server > 0 && waitpid(session->server, &status, 0) < 0 && errno == EINTR) {
    }
    session->server = session->socket = -1;
    return status;
}

/* Returns whether all bytes went. Otherwise errno tells why not, and is 0 at the end of the stream. */
static int carry(const struct session *session, int outward, void *data, int64_t bytes)
{
    for (char *at = data; bytes > 0;) {
        errno = 0;
        ssize_t done = outward ? send(session->socket, at, (size_t)bytes, MSG_NOSIGNAL)
                               : recv(session->socket, at, (size_t)bytes, 0);
        if (done > 0)
            at += done, bytes -= done;
        else if (errno != EINTR)
            return 0;
    }
    return 1;
}

static int broken(struct session *session)
{
    char cause[96];
    if (errno == EFAULT)
        return fail(session, "an array is shorter than the other arguments say, or its pointer is wrong");
    if (errno == ENOMEM)
        return fail(session, "the program ran out of memory");
    int status = stop(session, 0);
    snprintf(cause, sizeof cause, "hetpart's process ended with %s %d", WIFSIGNALED(status) ? "signal" : "status",
             WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status));
    return fail(session, cause);
}

/* Returns a new block with the bytes that follow a request, or NULL. */
static void *taken(const struct session *session, int64_t bytes)
{
    void *block = malloc((size_t)bytes + 1);
    if (block && carry(session, 0, block, bytes))
        return block;
    int error = block ? errno : ENOMEM;
    free(block);
    errno = error;
    return NULL;
}

/* Waits for the server's next request, and returns 0 if another rank has given up first. */
static int awaited(const struct session *session, int milliseconds)
{
    struct pollfd watched = {session->socket, POLLIN, 0};
    while (session->ranks && !session->relay->is_aborted(session->ranks))
        if (poll(&watched, 1, milliseconds) > 0)
            return 1;
    return !session->ranks;
}

/* Hands the server the next message from any rank, if there is one or it `waits`. */
static int deliver(struct session *session, int waits)
{
    struct pollfd watched = {session->socket, POLLIN, 0};
    void *message = NULL;
    int rank = -1, bytes;
    for (int turn = 0; (bytes = session->relay->receive(session->ranks, &rank, &message)) == -1 && waits;) {
        /* A waiting server says nothing, so its socket wakes us only if it has died. */
        if (session->relay->is_aborted(session->ranks) || poll(&watched, 1, turn >= BUSY_TURNS) > 0)
            return 1;
        turn += turn < BUSY_TURNS;
        sched_yield();
    }
    struct request reply = {RECEIVE, rank, bytes};
    errno = ENOMEM;
    int done = bytes != -2 && carry(session, 1, &reply, sizeof reply) && carry(session, 1, message, bytes);
    int error = errno;
    free(message);
    errno = error;
    return done;
}

static int fulfil(struct session *session, struct request request)
{
    void **arguments = session->call->arguments, *block;
    switch (request.kind) {
    case GET:
    case PUT:
        return carry(session, request.kind == GET, arguments[request.subject], request.bytes);
    case GIVE:
        return (*(void **)arguments[request.subject] = taken(session, request.bytes)) != NULL;
    case SEND:
        if (!(block = taken(session, request.bytes)))
            return 0;
        return session->relay->send(session->ranks, (int)request.subject, block, (int)request.bytes);
    case RECEIVE:
        return deliver(session, (int)request.subject);
    case REMEMBER:
        machine_parts = (int)request.subject;
        index_bytes = (int)request.bytes;
        return 1;
    }
    return 0;
}

static int serve(struct session *session)
{
    struct request request;
    while (awaited(session, 1)) {
        if (!carry(session, 0, &request, sizeof request))
            return broken(session);
        if (request.kind == END || request.kind == ABORT) {
            session->aborts = request.kind == ABORT;
            int64_t bytes = request.bytes < LINE ? request.bytes : LINE - 1;
            return carry(session, 0, session->line, bytes) ? (int)request.subject : broken(session);
        }
        if (!fulfil(session, request))
            return broken(session);
    }
    return FAILED;
}

static int is_for_other_parts(const struct call *call)
{
    void *parts = call->on_ranks ? NULL : call->arguments[call->parts];
    if (!parts || !index_bytes)
        return 0;
    return (index_bytes == 8 ? *(int64_t *)parts : *(int32_t *)parts) != machine_parts;
}

static const struct relay *loaded_relay(void)
{
#ifndef LINKED
    const char *path = secure_getenv("HETPART_RELAY");
    void *library = path ? dlopen(path, RTLD_LAZY) : NULL;
    return library ? dlsym(library, "hetpart_relay") : NULL;
#else
    return NULL;
#endif
}

static int open_ranks(struct session *session)
{
    const struct call *call = session->call;
    const char *reason = secure_getenv("HETPART_NO_RELAY");
    if (!session->relay && !(session->relay = loaded_relay()))
        return fail(session, reason ? reason : "the part of hetpart's library that needs MPI cannot be loaded");
    int is_fortran = strcmp(call->symbol, call->routine) != 0;
    session->ranks = session->relay->open(call->arguments[call->count - 1], is_fortran, &session->rank, &session->size);
    if (!session->ranks)
        return fail(session, "MPI is not running, or is not the one that hetpart built for; name its mpicc in MPICC");
    return ANSWERED;
}

int hetpart_answer(const struct call *call, const struct relay *linked)
{
    if (passing_on || getenv("HETPART_ANSWERING") || (is_for_other_parts(call) && loaded_for(call, call->symbol)))
        return hetpart_pass_on(call);
    struct session session = {.call = call, .relay = linked, .size = 1, .socket = -1, .server = -1};
    int outcome = call->on_ranks ? open_ranks(&session) : ANSWERED;
    const char *called = secure_getenv("HETPART_CALLED");
    if (called)
        unlink(called);
    if (outcome == ANSWERED) {
        int error = start(&session);
        outcome = error ? fail(&session, strerror(error)) : serve(&session);
        stop(&session, 1);
    }
    int speaks = session.line[0] != '\0';
    if (session.ranks)
        outcome = session.relay->close(session.ranks, outcome, session.aborts, &speaks);
    if (speaks)
        fprintf(stderr, "hetpart: %s\n", session.line);
    return outcome == PASSED_ON ? hetpart_pass_on(call) : outcome;
}
