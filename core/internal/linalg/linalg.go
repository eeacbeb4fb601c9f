// Package linalg holds what its sparse solvers share. None of them knows of optimisation.
package linalg

import (
	"fmt"

	"nlpnet/core/model"
)

// Limits bounds the resources of an ordering, a factorisation or an iterative solve.
type Limits struct {
	// Threads is the most goroutines to use; below 2, the caller's alone.
	// It never changes a bit of the result.
	Threads int
	// Memory is the most bytes that a factor and its workspace may take; 0 is no limit.
	Memory int64
	// Machine, if set, returns a second such limit. It is slow, so small requests do not call it.
	Machine func() int64
	// Poll, if set, is called every few milliseconds of work, and only on the calling
	// goroutine. Its error ends the work and is returned unchanged.
	Poll func() error
}

// Interrupted returns the error of Poll, if there is one.
func (l Limits) Interrupted() error {
	if l.Poll == nil {
		return nil
	}
	return l.Poll()
}

// InterruptedAt is Interrupted for the i-th turn of a loop whose turns take under a microsecond.
func (l *Limits) InterruptedAt(i int) error {
	const turnsPerPoll = 1 << 16
	if i&(turnsPerPoll-1) != turnsPerPoll-1 {
		return nil
	}
	return l.Interrupted()
}

// Reserve refuses an allocation beyond the memory limit. Go cannot survive a failed
// allocation, so each large one is predicted and checked first.
func (l Limits) Reserve(what string, bytes int64) error {
	const small = 8 << 20 // less than the runtime itself takes
	limit := l.Memory
	if l.Machine != nil && bytes > small && (limit == 0 || l.Machine() < limit) {
		limit = l.Machine()
	}
	if limit > 0 && bytes > limit {
		return &MemoryError{What: what, Needed: bytes, Limit: limit}
	}
	return nil
}

// MemoryError reports work that was refused because it would not fit.
type MemoryError struct {
	What          string
	Needed, Limit int64
}

func (e *MemoryError) Error() string {
	const megabyte = 1e6
	return fmt.Sprintf("%s needs %.4g MB, but memory_limit is %.4g MB",
		e.What, float64(e.Needed)/megabyte, float64(e.Limit)/megabyte)
}

func (e *MemoryError) Unwrap() error { return model.ErrMemory }
