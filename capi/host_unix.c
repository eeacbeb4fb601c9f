//go:build unix

/* Keeps the host's signals and limits as the Go runtime starts, and notices a fork. */
#include "host.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

#ifdef __APPLE__
#include <dlfcn.h>
#include <sys/sysctl.h>
#endif

static pthread_key_t keys[HOST_SLOTS];

void *host_get(host_slot slot) { return pthread_getspecific(keys[slot]); }
void host_set(host_slot slot, void *value) { pthread_setspecific(keys[slot], value); }

static int forked;

static void note_fork(void) { forked = 1; }
int host_is_forked(void) { return forked; }

/* The host's own settings when the library was loaded. */
static sigset_t host_signals;
static struct rlimit host_files;

/* macOS has no unnamed semaphores. */
static struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    int started;
} runtime = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, 0};

/* Go starts its first thread from a constructor, and this and after_runtime run before and after that one.
 * Threads inherit the control word and the signal mask. Go's must block every signal that they can,
 * or one that the host blocks, to wait for it, would go to them and end the process.
 * On macOS a priority holds only within one file, so link/first.c calls this earlier. */
__attribute__((constructor(101))) void host_before_runtime(void) {
    static int done;
    sigset_t all;
    if (done) {
        return;
    }
    done = 1;
    pthread_key_create(&keys[HOST_ERROR_TEXT], free);
    pthread_key_create(&keys[HOST_CALLERS_STATE], NULL);
    pthread_atfork(NULL, NULL, note_fork);
    getrlimit(RLIMIT_NOFILE, &host_files);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &host_signals);
    host_leave();
}

/* Go's threads outlive dlclose. On Linux a flag of the linker keeps their code in memory. */
static void forbid_unloading(void) {
#ifdef __APPLE__
    Dl_info self;
    if (dladdr(&runtime, &self) != 0) {
        dlopen(self.dli_fname, RTLD_LAZY | RTLD_LOCAL | RTLD_NOLOAD | RTLD_NODELETE);
    }
#endif
}

/* The host waits for host_runtime_started, so that a limit which it sets next is not undone. The wait
 * is a millisecond, and is bounded because a Go program that links this file starts its runtime later. */
__attribute__((constructor)) static void after_runtime(void) {
    struct timespec deadline;
    host_return(0);
    pthread_sigmask(SIG_SETMASK, &host_signals, NULL);
    forbid_unloading();
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += 1;
    pthread_mutex_lock(&runtime.lock);
    while (!runtime.started && pthread_cond_timedwait(&runtime.changed, &runtime.lock, &deadline) == 0) {
    }
    pthread_mutex_unlock(&runtime.lock);
}

/* As it starts, Go raises the limit on open files to this. A host that uses select cannot afford that. */
static rlim_t raised_limit(void) {
    rlim_t raised = host_files.rlim_max - 1;
#ifdef __APPLE__
    uint32_t most;
    size_t size = sizeof most;
    if (sysctlbyname("kern.maxfilesperproc", &most, &size, NULL, 0) == 0 && most < raised) {
        raised = most;
    }
#endif
    return raised;
}

void host_runtime_started(void) {
    struct rlimit now;
    if (getrlimit(RLIMIT_NOFILE, &now) == 0 && now.rlim_cur == raised_limit() && now.rlim_max == host_files.rlim_max) {
        setrlimit(RLIMIT_NOFILE, &host_files);
    }
    pthread_mutex_lock(&runtime.lock);
    runtime.started = 1;
    pthread_cond_signal(&runtime.changed);
    pthread_mutex_unlock(&runtime.lock);
}
