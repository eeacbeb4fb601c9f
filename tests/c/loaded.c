/* loaded LIBRARY: a host with traps on opens the library late, whose threads must not inherit them. */
#include "check.h"

/* This program is not linked with the library. */
#define nlpnet_last_error() ""
#include "system.h"

#define FROM(library, name) ((__typeof__(name) *)find_function(library, #name))

int main(int count, char **arguments) {
    enable_traps();
#ifdef __x86_64__
    _mm_setcsr(_mm_getcsr() & ~_MM_MASK_INEXACT); /* the collector's own arithmetic raises this one */
#endif
    uint64_t before = control_word();
    void *library = open_library(arguments[1]);
    CHECK(library != NULL);
    __typeof__(nlpnet_create) *create = FROM(library, nlpnet_create);
    __typeof__(nlpnet_solve) *solve = FROM(library, nlpnet_solve);
    __typeof__(nlpnet_free) *release = FROM(library, nlpnet_free);
    /* Enough work for the collector to run on threads of its own, which outlive the closing. */
    for (int k = 0; k < 20; k++) {
        nlpnet_problem *problem;
        int status;
        OK(create(10000, &problem));
        OK(solve(problem, &status));
        OK(release(problem));
        CHECK(k != 10 || close_library(library));
    }
    CHECK(control_word() == before);
    return 0;
}
