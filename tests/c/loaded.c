/* loaded LIBRARY: a host with traps on opens the library late, whose threads must not inherit them. */
#include "check.h"

#include <dlfcn.h>
#include <fenv.h>

#define FROM(library, name) ((__typeof__(name) *)dlsym(library, #name))
#define nlpnet_last_error() ""

int main(int count, char **arguments) {
    feenableexcept(FE_ALL_EXCEPT);
    void *library = dlopen(arguments[1], RTLD_NOW);
    CHECK(library != NULL);
    /* Enough work for the collector to run on threads of its own. */
    for (int k = 0; k < 20; k++) {
        nlpnet_problem *problem;
        int status;
        OK(FROM(library, nlpnet_create)(10000, &problem));
        OK(FROM(library, nlpnet_solve)(problem, &status));
        OK(FROM(library, nlpnet_free)(problem));
    }
    CHECK(dlclose(library) == 0);
    CHECK(fegetexcept() == FE_ALL_EXCEPT);
#if defined(__x86_64__)
    CHECK((__builtin_ia32_stmxcsr() & 0x1e80) == 0); /* fegetexcept reads only the x87 unit's masks */
#endif
    return 0;
}
