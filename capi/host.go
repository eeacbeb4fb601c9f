package main

// #include "host.h"
import "C"

// This runs after the standard library's own initialisation, which it partly undoes.
func init() { C.host_runtime_started() }
