/* Keeps the host and the Go runtime out of each other's way. */
#include "host.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

/* Go assumes round-to-nearest, gradual underflow and no traps. Fortran hosts turn traps on,
 * and code built with -ffast-math turns gradual underflow off. <fenv.h> would need libm. */
#if defined(__x86_64__)
#include <xmmintrin.h>
static const host_state default_state = 0x1f80;
static host_state get_state(void) { return _mm_getcsr(); }
static void set_state(host_state state) { _mm_setcsr((unsigned)state); }
#elif defined(__aarch64__)
static const host_state default_state = 0;
static host_state get_state(void) {
    host_state state;
    __asm__ volatile("mrs %0, fpcr" : "=r"(state));
    return state;
}
static void set_state(host_state state) { __asm__ volatile("msr fpcr, %0" : : "r"(state)); }
#else
#error "the C library supports x86-64 and arm64"
#endif

/* The state that this thread's callbacks run under. */
static _Thread_local host_state current;

/* Error texts are on the heap: a Go library's thread-local variables come out of a small
 * fixed reserve, which each fresh copy loaded after a fork draws on again. */
static pthread_key_t error_key;
static int forked;

static void note_fork(void) { forked = 1; }

/* The host's own settings when the library was loaded. */
static sigset_t host_signals;
static struct rlimit host_files;
static sem_t runtime_started;

/* Go starts its first thread from a constructor, and these two run before and after that one.
 * Threads inherit the control word and the signal mask. Go's must block every signal that they can,
 * or one that the host blocks, to wait for it, would go to them and end the process. */
__attribute__((constructor(101))) static void before_runtime(void) {
    sigset_t all;
    pthread_key_create(&error_key, free);
    pthread_atfork(NULL, NULL, note_fork);
    sem_init(&runtime_started, 0, 0);
    getrlimit(RLIMIT_NOFILE, &host_files);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &host_signals);
    host_leave();
}

/* The host waits for host_runtime_started, so that a limit which it sets next is not undone. The wait
 * is a millisecond, and is bounded because a Go program that links this file starts its runtime later. */
__attribute__((constructor)) static void after_runtime(void) {
    struct timespec deadline;
    host_return(0);
    pthread_sigmask(SIG_SETMASK, &host_signals, NULL);
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += 1;
    while (sem_timedwait(&runtime_started, &deadline) != 0 && errno == EINTR) {
    }
}

/* As it starts, Go raises the limit on open files to one below the hard limit. A host that uses select cannot afford that. */
void host_runtime_started(void) {
    struct rlimit now;
    if (getrlimit(RLIMIT_NOFILE, &now) == 0 && now.rlim_cur == now.rlim_max - 1 && now.rlim_max == host_files.rlim_max) {
        setrlimit(RLIMIT_NOFILE, &host_files);
    }
    sem_post(&runtime_started);
}

int host_is_forked(void) { return forked; }

/* Returns the state of any enclosing call, for host_return to put back. */
host_state host_leave(void) {
    host_state outer = current;
    current = get_state();
    set_state(default_state);
    return outer;
}

void host_return(host_state outer) {
    set_state(current);
    current = outer;
}

void host_set_error(const char *text, size_t length) {
    char *copy = calloc(length + 1, 1);
    if (copy != NULL) {
        memcpy(copy, text, length);
    }
    free(pthread_getspecific(error_key));
    pthread_setspecific(error_key, copy);
}

const char *nlpnet_last_error(void) {
    const char *text = pthread_getspecific(error_key);
    return text != NULL ? text : "";
}

void host_print(const char *text, size_t length) {
    fwrite(text, 1, length, stdout);
    fflush(stdout);
}

/* malloc can fail where Go's allocator would end the process. No page is touched. */
int host_has_room(size_t bytes) {
    void *volatile trial = malloc(bytes);
    int granted = trial != NULL;
    free(trial);
    return granted;
}

static int back_in_library(int reply) {
    current = get_state();
    set_state(default_state);
    return reply;
}

#define IN_HOST(type, ...) \
    (set_state(current), back_in_library(((type)f.function)(__VA_ARGS__, (void *)f.data)))

int call_function(host_callback f, int64_t n, double *x, int64_t count, double *out) {
    return IN_HOST(nlpnet_function, n, x, count, out);
}

int call_law(host_callback f, int64_t count, double *x, double *value, double *slope, double *curvature) {
    return IN_HOST(nlpnet_law, count, x, value, slope, curvature);
}

int call_product(host_callback f, int64_t n, double *x, int64_t length, double *v, int64_t count, double *out) {
    return IN_HOST(nlpnet_product, n, x, length, v, count, out);
}

int call_hessian(host_callback f, int64_t n, double *x, double weight, int64_t m, double *row_weights,
                 int64_t count, double *out) {
    return IN_HOST(nlpnet_hessian, n, x, weight, m, row_weights, count, out);
}

int call_hessian_product(host_callback f, int64_t n, double *x, double weight, int64_t m,
                         double *row_weights, double *v, double *out) {
    return IN_HOST(nlpnet_hessian_product, n, x, weight, m, row_weights, v, out);
}

int call_iterate(host_callback f, int64_t iteration, int64_t n, double *x, double objective,
                 double *residuals, double step) {
    return IN_HOST(nlpnet_iterate, iteration, n, x, objective, residuals, step);
}

int call_poll(host_callback f) {
    set_state(current);
    return back_in_library(((nlpnet_poll)f.function)((void *)f.data));
}

void call_log(host_callback f, char *text) {
    set_state(current);
    ((nlpnet_log)f.function)(text, (void *)f.data);
    back_in_library(NLPNET_CONTINUE);
}
