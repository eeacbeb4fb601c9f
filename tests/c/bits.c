/* bits KIND SIDE TANGLED THREADS...: prints a hash of the answer at each thread count. */
#include "check.h"

int main(int count, char **arguments) {
    for (int k = 4; k < count; k++) {
        nlpnet_problem *problem = sample(arguments[1], atol(arguments[2]), atoi(arguments[3]), 1);
        OK(nlpnet_set_option(problem, "threads", arguments[k]));
        /* These take longest, and a few of their iterations pass through every shared loop. */
        OK(nlpnet_set_number(problem, "max_iter", strstr("ptn auglag ngtn", arguments[1]) != NULL ? 3 : -1));
        solve(problem);
        printf("%016llx\n", (unsigned long long)bits(problem));
        OK(nlpnet_free(problem));
    }
    return 0;
}
