/* Windows has no fork, signal mask or limit on open files to guard, and its threads do not inherit the
 * control word. Nor may a constructor wait for Go, since no thread runs until the loading has ended. */
#include "host.h"

#include <stdlib.h>
#include <windows.h>

/* A fibre's slot, unlike a thread's, has a destructor. */
static DWORD slots[HOST_SLOTS];

static void WINAPI free_text(void *text) { free(text); }

void *host_get(host_slot slot) { return FlsGetValue(slots[slot]); }
void host_set(host_slot slot, void *value) { FlsSetValue(slots[slot], value); }

/* Go's threads outlive FreeLibrary, so the library pins itself in memory. */
__attribute__((constructor)) static void on_load(void) {
    HMODULE self;
    slots[HOST_ERROR_TEXT] = FlsAlloc(free_text);
    slots[HOST_CALLERS_STATE] = FlsAlloc(NULL);
    GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN, (LPCWSTR)slots, &self);
}

void host_runtime_started(void) {}
int host_is_forked(void) { return 0; }
