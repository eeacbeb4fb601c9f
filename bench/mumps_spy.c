/* Preloaded into Ipopt, this times its calls of MUMPS and records the matrices that it factors.
 *
 * MUMPS_LIB names the real library. Each call that succeeds prints "mumps JOB SECONDS" on standard
 * error. The file MATRICES gets the order, the count of entries, and their rows and columns from 1;
 * then, for each factorisation, its count of negative eigenvalues and its values. Whole numbers
 * have 32 bits. Only the first instance of MUMPS is followed, which leaves out restoration phases.
 */
#include <dlfcn.h>
#include <dmumps_c.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { ANALYSE = 1, FACTOR = 2, NEGATIVE_PIVOTS = 11 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static void record(const DMUMPS_STRUC_C *call) {
    static FILE *file;
    const int entries = call->nz ? call->nz : (int)call->nnz;
    if (!file) {
        if (!(file = fopen(getenv("MATRICES"), "wb"))) {
            perror("MATRICES");
            exit(1);
        }
        fwrite(&call->n, sizeof(int), 1, file);
        fwrite(&entries, sizeof(int), 1, file);
        fwrite(call->irn, sizeof(int), entries, file);
        fwrite(call->jcn, sizeof(int), entries, file);
    }
    fwrite(&call->infog[NEGATIVE_PIVOTS], sizeof(int), 1, file);
    fwrite(call->a, sizeof(double), entries, file);
    fflush(file);
}

void dmumps_c(DMUMPS_STRUC_C *call) {
    static void (*real)(DMUMPS_STRUC_C *);
    static const DMUMPS_STRUC_C *followed;
    if (!real && !(real = dlsym(dlopen(getenv("MUMPS_LIB"), RTLD_NOW), "dmumps_c"))) {
        fprintf(stderr, "%s\n", dlerror());
        exit(1);
    }
    if (!followed && call->job == ANALYSE) followed = call;
    const double began = now();
    real(call);
    if (call != followed || call->job < ANALYSE || call->infog[0] < 0) return;
    fprintf(stderr, "mumps %d %.9f\n", call->job, now() - began);
    if (call->job == FACTOR) record(call);
}
