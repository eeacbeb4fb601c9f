package main

import (
	"fmt"
	"io"
	"strings"
	"time"
)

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
