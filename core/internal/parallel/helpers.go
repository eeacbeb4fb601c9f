package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// Waking a thread takes as long as a whole pass over a vector of 100,000 numbers. So a helper
// lingers after a batch in case another follows, and a caller spins a while before it sleeps.
const (
	callerPatience = 150 * time.Microsecond
	// A helper lingers for lingerTurns of lingerTurn, and lets other goroutines run between them.
	lingerTurn, lingerTurns = 50 * time.Microsecond, 6
)

var (
	// lingering counts the helpers that wait for an offer, less the offers promised to them.
	lingering atomic.Int64
	offers    = make(chan *batch, 256)
)

// recruit brings one more goroutine to the batch.
func recruit(b *batch) {
	if claimLingerer() {
		offers <- b
	} else {
		go help(b)
	}
}

func claimLingerer() bool {
	for count := lingering.Load(); count > 0; count = lingering.Load() {
		if lingering.CompareAndSwap(count, count-1) {
			return true
		}
	}
	return false
}

func help(b *batch) {
	for ; b != nil; b = linger() {
		b.work(int(b.helpers.Add(1)))
	}
}

// linger returns the next batch, or nil if none comes soon.
func linger() (b *batch) {
	offered := func() bool {
		select {
		case b = <-offers:
		default:
		}
		return b != nil
	}
	lingering.Add(1)
	for range lingerTurns {
		if spinUntil(offered, lingerTurn) {
			return b
		}
		runtime.Gosched()
	}
	if claimLingerer() {
		return nil
	}
	return <-offers // one has been promised
}

func spinUntil(ready func() bool, longest time.Duration) bool {
	if ready() {
		return true
	}
	for began := time.Now(); time.Since(began) < longest; {
		if ready() {
			return true
		}
	}
	return false
}
