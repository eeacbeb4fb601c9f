/* macOS runs constructors in the order in which their files were linked, and Go puts its own ahead of
 * the C files of a package. So tools/build names this file before all the others. */
void host_before_runtime(void);

__attribute__((constructor)) static void first(void) { host_before_runtime(); }
