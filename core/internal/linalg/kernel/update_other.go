//go:build (!amd64 && !arm64) || purego

package kernel

const hasNEON = false

// Without assembly, these are never called.
var (
	stripVector func(rows, cols, depth int, l *float64, ldl, tileStep int, w *float64, ldw int, src *float64, lds int, dst *float64, ldd int)
	packVector  func(dst, l *float64, ldl, tiles, depth int)
)
