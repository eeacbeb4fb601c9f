/* interrupt KIND SIDE TANGLED SECONDS [OPTION VALUE]...: stops a solve after some seconds, and prints
 * its status, the longest wait for a poll or for the return, and the time in all. The clock is the
 * calling thread's processor time, which other work on the machine does not stretch. */
#include "check.h"

#include <time.h>

static double began, last, longest, allowed;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static int poll(void *data) {
    double time = now();
    longest = fmax(longest, time - last);
    last = time;
    return time - began < allowed ? NLPNET_CONTINUE : NLPNET_STOP;
}

int main(int count, char **arguments) {
    char status[32];
    nlpnet_problem *problem = sample(arguments[1], atol(arguments[2]), atoi(arguments[3]), 1);
    allowed = atof(arguments[4]);
    OK(nlpnet_set_number(problem, "threads", 1));
    for (int k = 5; k + 1 < count; k += 2) {
        OK(nlpnet_set_option(problem, arguments[k], arguments[k + 1]));
    }
    OK(nlpnet_set_poll_callback(problem, poll, NULL));
    began = last = now();
    solve(problem);
    poll(NULL);
    OK(nlpnet_get_text(problem, "status", sizeof status, status, NULL));
    printf("%s %.3f %.3f\n", status, longest, last - began);
    return 0;
}
