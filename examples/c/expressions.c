/* Minimise exp(x0) + exp(x1) subject to x0 + 2 x1 = 5 log 2, with no callback and no derivative. */
#include <math.h>
#include <stdio.h>

#include <nlpnet.h>

#define CHECK(call) if (call) return fprintf(stderr, "%s\n", nlpnet_last_error()), 2

int main(void) {
    const int64_t x[] = {0, 1}, zeros[] = {0, 0};
    const double weights[] = {1, 2}, limit = 5 * log(2);
    nlpnet_problem *problem;
    int64_t powers[2], row;
    double objective;
    int status;

    CHECK(nlpnet_create(2, &problem));
    CHECK(nlpnet_set_rows(problem, 1, &limit, &limit));
    CHECK(nlpnet_record_operation(problem, "exp", 2, x, NULL, NULL, &powers[0]));
    powers[1] = powers[0] + 1;
    CHECK(nlpnet_record_sums(problem, 1, 2, zeros, x, weights, &row));
    CHECK(nlpnet_set_expressions(problem, 2, powers, 1, zeros, &row));
    CHECK(nlpnet_solve(problem, &status));
    CHECK(nlpnet_get_reals(problem, "objective", 1, &objective, NULL));
    printf("the least value is %.6f\n", objective);
    CHECK(nlpnet_free(problem));
    return status != NLPNET_OPTIMAL;
}
