/* bits KIND SIDE TANGLED THREADS...: prints a hash of the answer at each thread count. */
#include "check.h"

int main(int count, char **arguments) {
    for (int k = 4; k < count; k++) {
        nlpnet_problem *problem = sample(arguments[1], atol(arguments[2]), atoi(arguments[3]), 1);
        OK(nlpnet_set_option(problem, "threads", arguments[k]));
        /* A few iterations pass through every shared loop; a pivot does too little for that. */
        OK(nlpnet_set_number(problem, "max_iter", strcmp(arguments[1], "simplex") == 0 ? -1 : 3));
        solve(problem);
        printf("%016llx\n", (unsigned long long)bits(problem));
        OK(nlpnet_free(problem));
    }
    return 0;
}
