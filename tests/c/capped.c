/* capped KIND SIDE TANGLED MEGABYTES [OPTION VALUE]...: solves twice with only so much more address
 * space, and prints each code and message. The library must still work afterwards. */
#include "check.h"
#include "system.h"

#include <sys/resource.h>

int main(int count, char **arguments) {
    int status;
    nlpnet_problem *problem = sample(arguments[1], atol(arguments[2]), atoi(arguments[3]), 1);
    for (int k = 5; k + 1 < count; k += 2) {
        OK(nlpnet_set_option(problem, arguments[k], arguments[k + 1]));
    }
    rlim_t bytes = 1024 * (rlim_t)kilobytes("VmSize") + 1000000 * (rlim_t)atol(arguments[4]);
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){bytes, bytes}) == 0);
    for (int turn = 0; turn < 2; turn++) {
        int code = nlpnet_solve(problem, &status);
        printf("%d %s\n", code, code == NLPNET_OK ? "solved" : nlpnet_last_error());
        fflush(stdout);
    }

    OK(nlpnet_reset(problem, 500000000));
    CHECK(nlpnet_solve(problem, &status) == NLPNET_ERROR_MEMORY);
    CHECK(solve(sample("ptn", 3, 0, 1)) == NLPNET_OPTIMAL);
    return 0;
}
