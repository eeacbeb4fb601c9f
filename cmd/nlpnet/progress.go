package main

import (
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"nlpnet/core/app"
	"nlpnet/core/model"
)

// solveWithProgress shows a terminal how far the assignment of a road network has come.
func solveWithProgress(file *app.File, options *model.Options, stderr io.Writer) (*app.Report, error) {
	if file.Trips != nil && isTerminal(stderr) && !options.Verbose {
		bar, share := newProgressBar(stderr), 0.0
		defer bar.erase()
		options.Callback = func(it *model.Iterate) error {
			share = max(share, shareOfDigits(it.Residuals.Max(), options.Tol))
			bar.show(share)
			return nil
		}
	}
	return file.Solve(options)
}

// shareOfDigits is how far a residual has come from 1 to tol. The gap falls at about a steady rate, so that is the share of the work.
func shareOfDigits(residual, tol float64) float64 {
	switch {
	case residual <= tol:
		return 1
	case residual < 1:
		return math.Log(residual) / math.Log(tol)
	}
	return 0
}

// progressBar redraws one line of a terminal. Work that ends within a second never shows it.
type progressBar struct {
	out   io.Writer
	began time.Time
	width int // of the line last drawn
}

func newProgressBar(out io.Writer) *progressBar { return &progressBar{out: out, began: time.Now()} }

func (b *progressBar) show(share float64) {
	const cells = 30
	elapsed := time.Since(b.began)
	if elapsed < time.Second || !(share > 0) {
		return
	}
	left := elapsed.Seconds() * (1 - share) / share
	line := fmt.Sprintf("[%-*s] %3.0f%%, about %.0f s left", cells, strings.Repeat("#", int(share*cells)), 100*share, left)
	_, _ = fmt.Fprintf(b.out, "\r%-*s", b.width, line)
	b.width = max(b.width, len(line))
}

func (b *progressBar) erase() {
	if b.width > 0 {
		_, _ = fmt.Fprintf(b.out, "\r%*s\r", b.width, "")
	}
}
