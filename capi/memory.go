package main

// #include "host.h"
import "C"

import (
	"fmt"

	"nlpnet/core/model"
)

const (
	// heapGrowth is the most address space that Go's heap takes beyond what it is asked for.
	heapGrowth = 128 << 20
	// smallArray is the size in bytes below which looking for room costs more than the copy.
	smallArray = 1 << 20
)

// room refuses an allocation that the system would refuse, since in Go that ends the process.
func room(name string, bytes int) error {
	if bytes < smallArray || C.host_has_room(C.size_t(bytes+heapGrowth)) != 0 {
		return nil
	}
	return fmt.Errorf("%w for %s, which would take %.4g MB", model.ErrMemory, name, float64(bytes)/1e6)
}
