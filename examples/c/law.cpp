// The pipes of network.c from C++, with a cost law of one's own and a problem that frees itself.
#include <cmath>
#include <cstdio>
#include <memory>
#include <stdexcept>
#include <vector>

#include <nlpnet.h>

static void check(int code) {
    if (code != NLPNET_OK) {
        throw std::runtime_error(nlpnet_last_error());
    }
}

// No exception may leave a callback: catch it, and return NLPNET_ABORT.
static int cubic_loss(int64_t count, const double *x, double *value, double *slope, double *curvature,
                      void *data) noexcept {
    const auto &resistance = *static_cast<std::vector<double> *>(data);
    for (int64_t j = 0; j < count; j++) {
        curvature[j] = 6 * resistance[j] * std::abs(x[j]);
        slope[j] = curvature[j] * x[j] / 2;
        value[j] = slope[j] * x[j] / 3;
    }
    return NLPNET_CONTINUE;
}

int main() {
    std::vector<int64_t> tail{0, 0, 1, 1, 2, 3}, head{2, 3, 3, 4, 3, 4};
    std::vector<double> supply{6, 4, -3, -5, -2}, resistance{1, 2, 1.5, 1, 4, 4};
    std::vector<double> lower{0, 0, 0, 0, -1, -1}, upper{5, 5, 5, 5, 1, 1};

    nlpnet_problem *handle;
    check(nlpnet_create(tail.size(), &handle));
    std::unique_ptr<nlpnet_problem, decltype(&nlpnet_free)> problem(handle, nlpnet_free);
    check(nlpnet_set_network(problem.get(), supply.size(), tail.data(), head.data(), supply.data()));
    check(nlpnet_set_bounds(problem.get(), lower.data(), upper.data()));
    check(nlpnet_add_separable(problem.get(), tail.size(), nullptr, cubic_loss, 1, &resistance));

    int status;
    double energy;
    check(nlpnet_solve(problem.get(), &status));
    check(nlpnet_get_reals(problem.get(), "objective", 1, &energy, nullptr));
    std::printf("objective %.6f\n", energy);
    return status != NLPNET_OPTIMAL;
}
