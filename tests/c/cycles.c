/* 100,000 cycles of create, solve and free, with a failed call in each, leave memory flat. */
#include "check.h"
#include "system.h"

enum { CYCLES = 100000, WARM_UP = 10000 };

/* A leak of 50 bytes a cycle would exceed this; the collector's own swings stay below it. */
enum { ALLOWED_KILOBYTES = 4000 };

int main(void) {
    long settled = 0, last = 0;
    for (int cycle = 0; cycle < CYCLES; cycle++) {
        nlpnet_problem *problem = sample(cycle % 100 == 0 ? KINDS[cycle / 100 % COUNT(KINDS)] : "simplex", 2, 0, cycle % 50);
        CHECK(nlpnet_set_option(problem, "tol", "-1") == NLPNET_ERROR_INPUT);
        OK(nlpnet_set_number(problem, "max_iter", 10));
        solve(problem);
        OK(nlpnet_free(problem));
        if (cycle % 500 == 0) {
            long now = resident_kilobytes();
            settled = cycle <= WARM_UP && now > settled ? now : settled;
            last = cycle <= CYCLES - WARM_UP || now < last ? now : last;
        }
    }
    printf("%ld kB at first, %ld kB at last\n", settled, last);
    CHECK(last - settled < ALLOWED_KILOBYTES);
    return 0;
}
