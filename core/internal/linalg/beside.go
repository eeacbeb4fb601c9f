package linalg

import (
	"sync/atomic"

	"nlpnet/core/internal/parallel"
)

// Beside runs own on the calling goroutine, and other at the same time if there is a thread for it, or else afterwards.
// other must poll through the limits that it is given, which end it once own or the caller's poll has failed.
// It returns the error of own, or else that of other.
func (l Limits) Beside(own func() error, other func(Limits) error) error {
	if l.Threads < 2 {
		if err := own(); err != nil {
			return err
		}
		return other(l)
	}
	var stop atomic.Pointer[error]
	var otherErr error
	note := func(err error) {
		if err != nil {
			stop.CompareAndSwap(nil, &err)
		}
	}
	aside := l
	aside.Poll = func() error {
		if err := stop.Load(); err != nil {
			return *err
		}
		return nil
	}
	parallel.Beside(func() { note(own()) }, func() { otherErr = other(aside) }, func() {
		if stop.Load() == nil {
			note(l.Interrupted())
		}
	})
	if err := aside.Poll(); err != nil {
		return err
	}
	return otherErr
}
