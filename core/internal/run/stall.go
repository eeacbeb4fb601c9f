package run

import "math"

// StallDetector counts the iterations since an error last fell below a share of its record.
type StallDetector struct {
	share, record float64
	idle          int
}

// NewStallDetector returns a detector for which progress is a value under share times the record.
func NewStallDetector(share float64) StallDetector {
	return StallDetector{share: share, record: math.Inf(1)}
}

// Observe takes one iteration's error, and reports whether it set a record. NaN sets none.
func (d *StallDetector) Observe(value float64) bool {
	if value < d.share*d.record {
		d.record, d.idle = value, 0
		return true
	}
	d.idle++
	return false
}

// Idle returns the number of iterations since the last record.
func (d *StallDetector) Idle() int { return d.idle }

// Record returns the last record, which is infinite at first.
func (d *StallDetector) Record() float64 { return d.record }

// Reset forgets the record.
func (d *StallDetector) Reset() { *d = NewStallDetector(d.share) }
