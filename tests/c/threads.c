/* Eight threads solving at once get the serial answers, their own callbacks and their own errors. */
#include "check.h"

#include <pthread.h>

enum { THREADS = 8, SIDE = 12 };

typedef struct {
    int number, iterates;
    pthread_t thread;
    uint64_t answers[COUNT(KINDS)];
} worker;

static int watch(int64_t iteration, int64_t n, const double *x, double objective, const double *residuals,
                 double step, void *data) {
    worker *self = data;
    CHECK(pthread_equal(pthread_self(), self->thread));
    self->iterates++;
    return NLPNET_CONTINUE;
}

static void *work(void *data) {
    worker *self = data;
    char name[32];
    snprintf(name, sizeof name, "option_%d", self->number);
    self->thread = pthread_self();
    for (int k = 0; k < COUNT(KINDS); k++) {
        nlpnet_problem *problem = sample(KINDS[k], SIDE, self->number % 2, self->number);
        CHECK(nlpnet_set_number(problem, name, 1) == NLPNET_ERROR_INPUT);
        OK(nlpnet_set_iterate_callback(problem, watch, self));
        OK(nlpnet_set_number(problem, "max_iter", k == 0 ? -1 : 30));
        solve(problem);
        self->answers[k] = bits(problem);
        OK(nlpnet_free(problem));
        CHECK(strstr(nlpnet_last_error(), name) != NULL);
    }
    return NULL;
}

int main(void) {
    static worker serial[THREADS], together[THREADS];
    pthread_t threads[THREADS];
    for (int t = 0; t < THREADS; t++) {
        serial[t].number = together[t].number = t;
        work(&serial[t]);
    }
    for (int t = 0; t < THREADS; t++) {
        CHECK(pthread_create(&threads[t], NULL, work, &together[t]) == 0);
    }
    for (int t = 0; t < THREADS; t++) {
        CHECK(pthread_join(threads[t], NULL) == 0);
        CHECK(memcmp(serial[t].answers, together[t].answers, sizeof serial[t].answers) == 0);
        CHECK(serial[t].iterates > 0 && serial[t].iterates == together[t].iterates);
    }
    return 0;
}
