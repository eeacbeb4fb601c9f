/* What the test programs need of the system, in its Linux, macOS and Windows forms. */
#include <fenv.h>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

#include <psapi.h>
#else
#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>
#endif

#ifdef __APPLE__
#include <mach/mach.h>
#endif

/* The register that holds the traps and the rounding mode, without the flags that arithmetic sets. */
static inline uint64_t control_word(void) {
#ifdef __x86_64__
    return _mm_getcsr() & ~_MM_EXCEPT_MASK;
#else
    uint64_t word;
    __asm__ volatile("mrs %0, fpcr" : "=r"(word));
    return word;
#endif
}

/* Traps invalid operations, division by zero and overflow. Most arm64 processors have no traps, and ignore this. */
static inline void enable_traps(void) {
#ifdef __x86_64__
    _mm_setcsr(_mm_getcsr() & ~(_MM_MASK_INVALID | _MM_MASK_DIV_ZERO | _MM_MASK_OVERFLOW));
#else
    __asm__ volatile("msr fpcr, %0" : : "r"(control_word() | 0x700));
#endif
}

/* An address with memory before it, and none that may be touched after. */
static inline char *end_of_memory(void) {
    enum { PAGE = 1 << 16 };
#ifdef _WIN32
    char *pages = VirtualAlloc(NULL, 2 * PAGE, MEM_RESERVE, PAGE_NOACCESS);
    CHECK(pages != NULL && VirtualAlloc(pages, PAGE, MEM_COMMIT, PAGE_READWRITE) != NULL);
#else
    char *pages = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    CHECK(mprotect(pages + PAGE, PAGE, PROT_NONE) == 0);
#endif
    return pages + PAGE;
}

#ifdef __linux__
/* A figure in kilobytes from /proc/self/status. */
static inline long kilobytes(const char *name) {
    char line[256];
    long value = -1;
    FILE *file = fopen("/proc/self/status", "r");
    while (fgets(line, sizeof line, file) != NULL) {
        if (strncmp(line, name, strlen(name)) == 0) {
            value = atol(line + strlen(name) + 1);
        }
    }
    fclose(file);
    return value;
}
#endif

static inline long resident_kilobytes(void) {
#if defined(_WIN32)
    PROCESS_MEMORY_COUNTERS counters;
    CHECK(K32GetProcessMemoryInfo(GetCurrentProcess(), &counters, sizeof counters));
    return (long)(counters.WorkingSetSize / 1024);
#elif defined(__APPLE__)
    task_vm_info_data_t info;
    mach_msg_type_number_t count = TASK_VM_INFO_COUNT;
    CHECK(task_info(mach_task_self(), TASK_VM_INFO, (task_info_t)&info, &count) == KERN_SUCCESS);
    return (long)(info.phys_footprint / 1024);
#else
    return kilobytes("VmRSS");
#endif
}

#ifdef _WIN32
static inline void *open_library(const char *path) { return LoadLibraryA(path); }
static inline void *find_function(void *library, const char *name) { return (void *)GetProcAddress(library, name); }
static inline int close_library(void *library) { return FreeLibrary(library); }
#else
static inline void *open_library(const char *path) { return dlopen(path, RTLD_NOW); }
static inline void *find_function(void *library, const char *name) { return dlsym(library, name); }
static inline int close_library(void *library) { return dlclose(library) == 0; }
#endif
