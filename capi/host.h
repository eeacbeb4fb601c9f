/* What the Go side needs from C: the host's error text, output and memory, and calls to its callbacks.
 * The host's pointers travel as integers, because the collector must not see made-up ones. */
#ifndef NLPNET_HOST_H
#define NLPNET_HOST_H

#include <stddef.h>

/* For macOS all else is compiled as hidden. */
#pragma GCC visibility push(default)
#include "nlpnet.h"
#pragma GCC visibility pop

typedef struct {
    uintptr_t function, data;
} host_callback;

/* A thread's floating-point modes and flags, as found on entry to the library. */
typedef uint64_t host_state;

/* What is kept for each thread: its error text, which is freed when it ends, and the state that its
 * callbacks run under. These are not thread-local variables, since in a Go library those come out
 * of a small fixed reserve, which each fresh copy loaded after a fork draws on again. */
typedef enum { HOST_ERROR_TEXT, HOST_CALLERS_STATE, HOST_SLOTS } host_slot;

/* Each system has its own form of these. */
void host_runtime_started(void);
int host_is_forked(void);
void *host_get(host_slot slot);
void host_set(host_slot slot, void *value);

host_state host_leave(void);
void host_return(host_state outer);

void host_set_error(const char *text, size_t length);
void host_print(const char *text, size_t length);
int host_has_room(size_t bytes);

int call_function(host_callback f, int64_t n, double *x, int64_t count, double *out);
int call_law(host_callback f, int64_t count, double *x, double *value, double *slope, double *curvature);
int call_product(host_callback f, int64_t n, double *x, int64_t length, double *v, int64_t count, double *out);
int call_hessian(host_callback f, int64_t n, double *x, double weight, int64_t m, double *row_weights,
                 int64_t count, double *out);
int call_hessian_product(host_callback f, int64_t n, double *x, double weight, int64_t m,
                         double *row_weights, double *v, double *out);
int call_iterate(host_callback f, int64_t iteration, int64_t n, double *x, double objective,
                 double *residuals, double step);
int call_poll(host_callback f);
void call_log(host_callback f, char *text);

#endif
