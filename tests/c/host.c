/* host CASE: the library leaves alone, and survives, whatever state its host is in. */
#include "check.h"
#include "system.h"

#include <signal.h>

#ifndef _WIN32
#include <sys/resource.h>
#include <sys/wait.h>
#endif

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW };

static int in_the_hosts_modes(int64_t iteration, int64_t n, const double *x, double objective,
                              const double *residuals, double step, void *calls) {
    volatile double one = 1, tiny = 1e-30;
    CHECK(one + tiny > one);
    ++*(int *)calls;
    return NLPNET_CONTINUE;
}

/* Traps and upward rounding change no bit of an answer, and callbacks run under them. */
static void floating_point(void) {
    for (int k = 0; k < COUNT(KINDS); k++) {
        int calls = 0;
        nlpnet_problem *plain = sample(KINDS[k], 6, 0, 1), *trapped = sample(KINDS[k], 6, 0, 1);
        OK(nlpnet_set_iterate_callback(trapped, in_the_hosts_modes, &calls));
        feclearexcept(FE_ALL_EXCEPT);
        enable_traps();
        fesetround(FE_UPWARD);
        solve(trapped);
        CHECK(fetestexcept(TRAPS) == 0 && calls > 0);
        in_the_hosts_modes(0, 0, NULL, 0, NULL, 0, &calls);
        fesetenv(FE_DFL_ENV);
        solve(plain);
        CHECK(bits(plain) == bits(trapped));
    }
}

typedef struct {
    nlpnet_problem *problem;
    int depth;
} level;

static uint64_t solve_nested(int depth);

static int solve_another(int64_t iteration, int64_t n, const double *x, double objective,
                         const double *residuals, double step, void *data) {
    level *outer = data;
    int status;
    CHECK(nlpnet_solve(outer->problem, &status) == NLPNET_ERROR_BUSY);
    CHECK(nlpnet_free(outer->problem) == NLPNET_ERROR_BUSY);
    if (outer->depth > 0) {
        CHECK(solve_nested(outer->depth - 1) == solve_nested(0));
        outer->depth = 0;
    }
    return NLPNET_CONTINUE;
}

static uint64_t solve_nested(int depth) {
    level self = {sample("ptn", 4, 0, 1), depth};
    OK(nlpnet_set_iterate_callback(self.problem, solve_another, &self));
    CHECK(solve(self.problem) == NLPNET_OPTIMAL);
    CHECK(self.depth == 0);
    uint64_t answer = bits(self.problem);
    OK(nlpnet_free(self.problem));
    return answer;
}

static void nested(void) { CHECK(solve_nested(100) == solve_nested(0)); }

/* An array that runs into memory which is not the host's is an error, to read or to write. */
static void short_array(void) {
    double *three = (double *)end_of_memory() - 3;
    nlpnet_problem *problem = sample("ptn", 4, 0, 1);
    CHECK(nlpnet_set_supply(problem, three) == NLPNET_ERROR_INPUT);
    CHECK(strstr(nlpnet_last_error(), "shorter") != NULL);
    CHECK(solve(problem) == NLPNET_OPTIMAL);
    CHECK(nlpnet_get_reals(problem, "x", 1000, three, NULL) == NLPNET_ERROR_INPUT);
}

static volatile sig_atomic_t caught;

static void catch(int signal) { caught = 1; }

static int press_ctrl_c(int64_t iteration, int64_t n, const double *x, double objective,
                        const double *residuals, double step, void *data) {
    raise(SIGINT);
    return caught ? NLPNET_STOP : NLPNET_ABORT;
}

/* Ctrl-C stays the host's own. */
static void own_signal(void) {
#ifdef _WIN32
    CHECK(signal(SIGINT, catch) != SIG_ERR);
#else
    CHECK(sigaction(SIGINT, &(struct sigaction){.sa_handler = catch, .sa_flags = SA_ONSTACK}, NULL) == 0);
#endif
    nlpnet_problem *problem = sample("ptn", 8, 0, 1);
    OK(nlpnet_set_iterate_callback(problem, press_ctrl_c, NULL));
    CHECK(solve(problem) == NLPNET_INTERRUPTED);
}

/* Nothing is printed until it is asked for, and then in its turn. */
static void printing(void) {
    nlpnet_problem *problem = sample("ptn", 4, 0, 1);
    solve(problem);
    printf("before\n");
    OK(nlpnet_set_option(problem, "verbose", "yes"));
    solve(problem);
    printf("after\n");
}

#ifndef _WIN32
/* A forked child gets an error where it would hang, and the parent goes on. */
static void forked(void) {
    int status;
    nlpnet_problem *problem = sample("ptn", 4, 0, 1);
    solve(problem);
    if (fork() == 0) {
        CHECK(nlpnet_solve(problem, &status) == NLPNET_ERROR_FORKED);
        CHECK(strstr(nlpnet_last_error(), "fork") != NULL);
        _exit(0);
    }
    CHECK(wait(&status) > 0 && status == 0);
    CHECK(solve(problem) == NLPNET_OPTIMAL);
}

/* A host that ignores SIGPIPE outlives the reader of its output. */
static void closed_pipe(void) {
    int ends[2];
    CHECK(pipe(ends) == 0 && close(ends[0]) == 0 && dup2(ends[1], STDOUT_FILENO) >= 0);
    signal(SIGPIPE, SIG_IGN);
    nlpnet_problem *problem = sample("ptn", 4, 0, 1);
    OK(nlpnet_set_option(problem, "verbose", "yes"));
    CHECK(solve(problem) == NLPNET_OPTIMAL);
}

/* A signal that the host blocks stays pending for it, and does not reach the library's threads. */
static void awaited_signal(void) {
    sigset_t set, before;
    int got;
    sigemptyset(&set);
    sigaddset(&set, SIGTERM);
    CHECK(sigprocmask(SIG_BLOCK, &set, &before) == 0 && !sigismember(&before, SIGTERM) && !sigismember(&before, SIGINT));
    nlpnet_problem *problem = sample("barrier", 30, 0, 4);
    solve(problem);
    kill(getpid(), SIGTERM);
    solve(problem);
    CHECK(sigwait(&set, &got) == 0 && got == SIGTERM);
}

/* The program is started under a limit of 100 open files. That stands, and so does one that it sets at once. */
static void open_files(void) {
    struct rlimit files;
    CHECK(getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur == 100);
    files.rlim_cur = 200;
    CHECK(setrlimit(RLIMIT_NOFILE, &files) == 0);
    solve(sample("ptn", 4, 0, 1));
    CHECK(getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur == 200);
}
#endif

int main(int count, char **arguments) {
#define CASE(name) if (strcmp(arguments[1], #name) == 0) return name(), 0
    CASE(floating_point);
    CASE(nested);
    CASE(short_array);
    CASE(own_signal);
    CASE(printing);
#ifndef _WIN32
    CASE(forked);
    CASE(closed_pipe);
    CASE(awaited_signal);
    CASE(open_files);
#endif
    return 1;
}
