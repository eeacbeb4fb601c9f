/* What the test programs share: their checks, and a seeded problem for each method. */
#define _GNU_SOURCE
#define _DARWIN_C_SOURCE
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <nlpnet.h>

#define CHECK(condition)                                                                              \
    do {                                                                                              \
        if (!(condition)) {                                                                           \
            fprintf(stderr, "%s:%d: %s [%s]\n", __FILE__, __LINE__, #condition, nlpnet_last_error()); \
            exit(1);                                                                                  \
        }                                                                                             \
    } while (0)

#define OK(call) CHECK((call) == NLPNET_OK)
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

static inline double uniform(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (double)(*state >> 11) / 9007199254740992.0;
}

static inline void *array(int64_t count) {
    void *entries = calloc(count + 1, 8);
    CHECK(entries != NULL);
    return entries;
}

/* Arc j leaves node j / 2, rightwards or downwards on a torus, or to anywhere in a tangle, whose
 * factors fill in. The supplies are those of a random flow, so they can be met. */
static inline nlpnet_problem *network(int64_t side, int tangled, const char *law, uint64_t seed) {
    int64_t nodes = side * side, arcs = 2 * nodes, *tail = array(arcs), *head = array(arcs);
    double *supply = array(nodes), *lower = array(arcs), *upper = array(arcs), *a = array(arcs), *b = array(arcs);
    for (int64_t j = 0; j < arcs; j++) {
        double flow = 4 * uniform(&seed);
        tail[j] = j / 2;
        head[j] = (tail[j] + (j % 2 == 0 ? 1 : tangled ? (int64_t)(nodes * uniform(&seed)) : side)) % nodes;
        supply[tail[j]] += flow;
        supply[head[j]] -= flow;
        upper[j] = 5;
        a[j] = 1 + uniform(&seed);
        b[j] = 2.852;
    }
    nlpnet_problem *problem;
    OK(nlpnet_create(arcs, &problem));
    OK(nlpnet_set_network(problem, nodes, tail, head, supply));
    OK(nlpnet_set_bounds(problem, lower, upper));
    OK(nlpnet_add_cost(problem, law, arcs, NULL, a, strcmp(law, "power") == 0 ? b : NULL, NULL, NULL));
    free(tail), free(head), free(supply), free(lower), free(upper), free(a), free(b);
    return problem;
}

/* Half as many equations as variables, each on three of them with unequal weights, so they are no network. */
static inline nlpnet_problem *general(int64_t side, int tangled, uint64_t seed) {
    int64_t m = side * side, n = 2 * m, *rows = array(3 * m), *cols = array(3 * m);
    double *values = array(3 * m), *sums = array(m), *a = array(n);
    for (int64_t k = 0; k < 3 * m; k++) {
        int64_t i = rows[k] = k / 3, far = tangled ? (int64_t)(m * uniform(&seed)) : side;
        cols[k] = k % 3 == 0 ? i : m + (i + (k % 3 == 1 ? 0 : far)) % m;
        if (k % 3 == 0 && i % 2 == 1) {
            cols[k] = m + (i + (tangled ? far : 1)) % m;
        }
        sums[i] += values[k] = 1 + uniform(&seed);
    }
    for (int64_t j = 0; j < n; j++) {
        a[j] = 0.5 + uniform(&seed);
    }
    nlpnet_problem *problem;
    OK(nlpnet_create(n, &problem));
    OK(nlpnet_set_rows(problem, m, sums, sums));
    OK(nlpnet_set_linear_rows(problem, 3 * m, rows, cols, values));
    OK(nlpnet_add_cost(problem, "entropy", n, NULL, a, NULL, NULL, NULL));
    free(rows), free(cols), free(values), free(sums), free(a);
    return problem;
}

/* One row, which asks the first four arcs for a weighted total. */
static inline void add_side_row(nlpnet_problem *problem) {
    const int64_t rows[] = {0, 0, 0, 0}, cols[] = {0, 1, 2, 3};
    const double values[] = {1, 2, 1, 3}, total = 14;
    OK(nlpnet_set_rows(problem, 1, &total, &total));
    OK(nlpnet_set_linear_rows(problem, 4, rows, cols, values));
}

static const char *const KINDS[] = {"simplex", "ptn", "barrier", "auglag", "side_rows", "general", "ngtn"};

/* A problem in 2 side^2 variables for one of KINDS. */
static inline nlpnet_problem *sample(const char *kind, int64_t side, int tangled, uint64_t seed) {
    int is_general = strcmp(kind, "general") == 0, has_row = strcmp(kind, "side_rows") == 0;
    nlpnet_problem *problem = is_general || strcmp(kind, "ngtn") == 0
                                  ? general(side, tangled, seed)
                                  : network(side, tangled, strcmp(kind, "simplex") == 0 ? "linear" : "power", seed);
    if (has_row || strcmp(kind, "auglag") == 0) {
        add_side_row(problem);
    }
    OK(nlpnet_set_option(problem, "method", is_general || has_row ? "barrier" : kind));
    return problem;
}

static inline int solve(nlpnet_problem *problem) {
    int status;
    OK(nlpnet_solve(problem, &status));
    return status;
}

/* A hash of every bit of the answer. */
static inline uint64_t bits(nlpnet_problem *problem) {
    const char *names = "x potentials multipliers reduced_costs objective iterations minor_iterations";
    int64_t length;
    OK(nlpnet_get_reals(problem, names, 0, NULL, &length));
    unsigned char *bytes = array(length);
    OK(nlpnet_get_reals(problem, names, length, (double *)bytes, NULL));
    uint64_t hash = 0;
    for (int64_t k = 0; k < 8 * length; k++) {
        hash = (hash ^ bytes[k]) * 1099511628211u;
    }
    free(bytes);
    return hash;
}
