/* Problem 71 of Hock and Schittkowski, with exact first and second derivatives:
 *
 *   minimise    x0 x3 (x0 + x1 + x2) + x2
 *   subject to  x0 x1 x2 x3 >= 25,   x0^2 + x1^2 + x2^2 + x3^2 = 40,   1 <= x <= 5
 */
#include <math.h>
#include <stdio.h>

#include <nlpnet.h>

static int objective(int64_t n, const double *x, int64_t count, double *out, void *data) {
    out[0] = x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
    return NLPNET_CONTINUE;
}

static int gradient(int64_t n, const double *x, int64_t count, double *out, void *data) {
    out[0] = x[3] * (2 * x[0] + x[1] + x[2]);
    out[1] = x[0] * x[3];
    out[2] = x[0] * x[3] + 1;
    out[3] = x[0] * (x[0] + x[1] + x[2]);
    return NLPNET_CONTINUE;
}

static int rows(int64_t n, const double *x, int64_t count, double *out, void *data) {
    out[0] = x[0] * x[1] * x[2] * x[3];
    out[1] = x[0] * x[0] + x[1] * x[1] + x[2] * x[2] + x[3] * x[3];
    return NLPNET_CONTINUE;
}

static const int64_t jacobian_rows[] = {0, 0, 0, 0, 1, 1, 1, 1};
static const int64_t jacobian_cols[] = {0, 1, 2, 3, 0, 1, 2, 3};

static int jacobian(int64_t n, const double *x, int64_t count, double *out, void *data) {
    for (int j = 0; j < n; j++) {
        out[j] = x[0] * x[1] * x[2] * x[3] / x[j]; /* x is always inside its bounds */
        out[n + j] = 2 * x[j];
    }
    return NLPNET_CONTINUE;
}

static const int64_t hessian_rows[] = {0, 1, 1, 2, 2, 2, 3, 3, 3, 3};
static const int64_t hessian_cols[] = {0, 0, 1, 0, 1, 2, 0, 1, 2, 3};

static int hessian(int64_t n, const double *x, double weight, int64_t m, const double *row_weights,
                   int64_t count, double *out, void *data) {
    const double of_objective[] = {2 * x[3], x[3], 0, x[3], 0, 0, 2 * x[0] + x[1] + x[2], x[0], x[0], 0};
    for (int k = 0; k < count; k++) {
        int64_t i = hessian_rows[k], j = hessian_cols[k];
        double of_rows = i == j ? 2 * row_weights[1] : row_weights[0] * x[0] * x[1] * x[2] * x[3] / (x[i] * x[j]);
        out[k] = weight * of_objective[k] + of_rows;
    }
    return NLPNET_CONTINUE;
}

int main(void) {
    const double lower[] = {1, 1, 1, 1}, upper[] = {5, 5, 5, 5}, start[] = {1, 5, 5, 1};
    const double row_lower[] = {25, 40}, row_upper[] = {INFINITY, 40};
    double answer[7];
    nlpnet_problem *problem;
    int status;

    if (nlpnet_create(4, &problem) ||
        nlpnet_set_bounds(problem, lower, upper) ||
        nlpnet_set_objective(problem, objective, gradient, NULL) ||
        nlpnet_set_rows(problem, 2, row_lower, row_upper) ||
        nlpnet_set_nonlinear_rows(problem, rows, NULL) ||
        nlpnet_set_jacobian(problem, 8, jacobian_rows, jacobian_cols, jacobian, NULL) ||
        nlpnet_set_hessian(problem, 10, hessian_rows, hessian_cols, hessian, NULL) ||
        nlpnet_set_start(problem, start, NULL) ||
        nlpnet_set_option(problem, "check_derivatives", "yes") ||
        nlpnet_solve(problem, &status) ||
        nlpnet_get_reals(problem, "objective x multipliers", 7, answer, NULL)) {
        fprintf(stderr, "%s\n", nlpnet_last_error());
        nlpnet_free(problem);
        return 2;
    }
    printf("objective %.5f\n", answer[0]);
    printf("x %.4f %.4f %.4f %.4f\n", answer[1], answer[2], answer[3], answer[4]);
    printf("multipliers %.4f %.4f\n", answer[5], answer[6]);
    nlpnet_free(problem);
    return status != NLPNET_OPTIMAL;
}
