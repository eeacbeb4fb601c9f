package linalg

import (
	"errors"
	"runtime"
	"testing"
)

func TestWorkBesideEndsWithTheCallers(t *testing.T) {
	failure := errors.New("failed")
	fail, succeed := func() error { return failure }, func() error { return nil }
	endless := func(l Limits) error {
		for l.Interrupted() == nil {
			runtime.Gosched()
		}
		return l.Interrupted()
	}
	for threads := 1; threads <= 2; threads++ {
		for name, err := range map[string]error{
			"own":   Limits{Threads: threads}.Beside(fail, endless),
			"poll":  Limits{Threads: threads, Poll: fail}.Beside(succeed, endless),
			"other": Limits{Threads: threads}.Beside(succeed, func(Limits) error { return failure }),
		} {
			if !errors.Is(err, failure) {
				t.Errorf("a failure of %s on %d threads gave %v", name, threads, err)
			}
		}
	}
}
