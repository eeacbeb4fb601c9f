/* Water from two reservoirs to three towns: the flows that lose the least energy. */
#include <stdio.h>

#include <nlpnet.h>

enum { NODES = 5, PIPES = 6 };

int main(void) {
    const int64_t tail[PIPES] = {0, 0, 1, 1, 2, 3};
    const int64_t head[PIPES] = {2, 3, 3, 4, 3, 4};
    const double supply[NODES] = {6, 4, -3, -5, -2};
    const double lower[PIPES] = {0, 0, 0, 0, -1, -1};
    const double upper[PIPES] = {5, 5, 5, 5, 1, 1};
    const double resistance[PIPES] = {1, 2, 1.5, 1, 4, 4};
    const double exponent[PIPES] = {3, 3, 3, 3, 3, 3};
    double flow[PIPES], potential[NODES], energy;
    nlpnet_problem *problem;
    int status;

    if (nlpnet_create(PIPES, &problem) ||
        nlpnet_set_network(problem, NODES, tail, head, supply) ||
        nlpnet_set_bounds(problem, lower, upper) ||
        nlpnet_add_cost(problem, "power", PIPES, NULL, resistance, exponent, NULL, NULL) ||
        nlpnet_solve(problem, &status) ||
        nlpnet_get_reals(problem, "objective", 1, &energy, NULL) ||
        nlpnet_get_reals(problem, "x", PIPES, flow, NULL) ||
        nlpnet_get_reals(problem, "potentials", NODES, potential, NULL)) {
        fprintf(stderr, "%s\n", nlpnet_last_error());
        nlpnet_free(problem);
        return 2;
    }
    printf("objective %.6f\n", energy);
    for (int j = 0; j < PIPES; j++) {
        printf("pipe %d: flow %7.4f, drop %8.4f\n", j, flow[j], potential[tail[j]] - potential[head[j]]);
    }
    nlpnet_free(problem);
    return status != NLPNET_OPTIMAL;
}
