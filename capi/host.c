/* Keeps the host and the Go runtime out of each other's way. What depends on the system is in
 * host_unix.c and host_windows.c. */
#include "host.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Go assumes round-to-nearest, gradual underflow and no traps. Fortran hosts turn traps on,
 * and code built with -ffast-math turns gradual underflow off. <fenv.h> would need libm. */
#if defined(__x86_64__)
#include <xmmintrin.h>
static const host_state default_state = 0x1f80;
static host_state get_state(void) { return _mm_getcsr(); }
static void set_state(host_state state) { _mm_setcsr((unsigned)state); }
#elif defined(__aarch64__)
/* The flags that arithmetic raises have a register of their own, which is kept in the upper half. */
static const host_state default_state = 0;
static host_state get_state(void) {
    host_state control, flags;
    __asm__ volatile("mrs %0, fpcr\n\tmrs %1, fpsr" : "=r"(control), "=r"(flags));
    return control | flags << 32;
}
static void set_state(host_state state) {
    __asm__ volatile("msr fpcr, %0\n\tmsr fpsr, %1" : : "r"(state & UINT32_MAX), "r"(state >> 32));
}
#else
#error "the C library supports x86-64 and arm64"
#endif

static host_state callers_state(void) { return (uintptr_t)host_get(HOST_CALLERS_STATE); }
static void keep_callers_state(host_state state) { host_set(HOST_CALLERS_STATE, (void *)(uintptr_t)state); }

/* Returns the state of any enclosing call, for host_return to put back. */
host_state host_leave(void) {
    host_state outer = callers_state();
    keep_callers_state(get_state());
    set_state(default_state);
    return outer;
}

void host_return(host_state outer) {
    set_state(callers_state());
    keep_callers_state(outer);
}

void host_set_error(const char *text, size_t length) {
    char *copy = calloc(length + 1, 1);
    if (copy != NULL) {
        memcpy(copy, text, length);
    }
    free(host_get(HOST_ERROR_TEXT));
    host_set(HOST_ERROR_TEXT, copy);
}

const char *nlpnet_last_error(void) {
    const char *text = host_get(HOST_ERROR_TEXT);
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
    keep_callers_state(get_state());
    set_state(default_state);
    return reply;
}

#define IN_HOST(type, ...) \
    (set_state(callers_state()), back_in_library(((type)f.function)(__VA_ARGS__, (void *)f.data)))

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
    set_state(callers_state());
    return back_in_library(((nlpnet_poll)f.function)((void *)f.data));
}

void call_log(host_callback f, char *text) {
    set_state(callers_state());
    ((nlpnet_log)f.function)(text, (void *)f.data);
    back_in_library(NLPNET_CONTINUE);
}
