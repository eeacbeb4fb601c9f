package main

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestTheBarShowsTheShareOfDigitsAndIsErased(t *testing.T) {
	var out strings.Builder
	bar := newProgressBar(&out)
	bar.began = bar.began.Add(-time.Minute)
	for _, residual := range []float64{math.Inf(1), math.NaN(), 1e-2, 0} {
		bar.show(shareOfDigits(residual, 1e-8))
	}
	bar.erase()
	lines := strings.Split(out.String(), "\r")
	if len(lines) != 5 || !strings.Contains(lines[1], " 25%") || !strings.Contains(lines[2], "100%") || strings.TrimSpace(lines[3]) != "" {
		t.Errorf("drew %q", lines)
	}
}
