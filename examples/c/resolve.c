/* Two lines carry a rising load. Each solve starts from the last, until the load cannot be met. */
#include <stdio.h>
#include <stdlib.h>

#include <nlpnet.h>

static void check(int code) {
    if (code != NLPNET_OK) {
        fprintf(stderr, "%s\n", nlpnet_last_error());
        exit(2);
    }
}

int main(void) {
    const int64_t tail[] = {0, 0}, head[] = {1, 1};
    const double lower[] = {0, 0}, upper[] = {4, 5}, loss[] = {1, 2};
    double supply[] = {0, 0}, flow[2], shortfall;
    char message[200];
    nlpnet_problem *problem;
    int status;

    check(nlpnet_create(2, &problem));
    check(nlpnet_set_network(problem, 2, tail, head, supply));
    check(nlpnet_set_bounds(problem, lower, upper));
    check(nlpnet_add_cost(problem, "quadratic", 2, NULL, loss, NULL, NULL, NULL));
    check(nlpnet_solve(problem, &status));

    while (status == NLPNET_OPTIMAL) {
        check(nlpnet_get_reals(problem, "x", 2, flow, NULL));
        printf("load %.1f: flows %.4f and %.4f\n", supply[0], flow[0], flow[1]);
        supply[0] += 2.5;
        supply[1] -= 2.5;
        check(nlpnet_set_supply(problem, supply));
        check(nlpnet_solve_again(problem, &status));
    }

    check(nlpnet_get_reals(problem, "shortfall", 1, &shortfall, NULL));
    check(nlpnet_get_text(problem, "message", sizeof message, message, NULL));
    printf("load %.1f: short by %.4f\n%s\n", supply[0], shortfall, message);
    check(nlpnet_free(problem));
    return status != NLPNET_INFEASIBLE;
}
