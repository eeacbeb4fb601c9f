//go:build !purego

package kernel

import "unsafe"

// Every arm64 processor has NEON.
const hasNEON = true

// A tile is 12 rows by 4 columns: 24 registers of sums, 6 of L and 2 of W. The rows that are left go 4 at a time.
const tallTile, shortTile, tileWidth = 12, 4, 4

// tallUpdate and shortUpdate set the first cols columns of a tile to src - L W'. They read a whole tile of L and W.
//
//go:noescape
func tallUpdate(cols, depth int, l *float64, ldl int, w *float64, ldw int, src *float64, lds int, dst *float64, ldd int)

//go:noescape
func shortUpdate(cols, depth int, l *float64, ldl int, w *float64, ldw int, src *float64, lds int, dst *float64, ldd int)

func element(x *float64, i int) *float64 { return (*float64)(unsafe.Add(unsafe.Pointer(x), 8*i)) }

// stripVector sets up to tileWidth columns to src - L W'. In L, each tall tile begins tileStep after the last.
func stripVector(rows, cols, depth int, l *float64, ldl, tileStep int, w *float64, ldw int, src *float64, lds int, dst *float64, ldd int) {
	i, inL := 0, 0
	for ; i+tallTile <= rows; i, inL = i+tallTile, inL+tileStep {
		tallUpdate(cols, depth, element(l, inL), ldl, w, ldw, element(src, i), lds, element(dst, i), ldd)
	}
	for ; i+shortTile <= rows; i, inL = i+shortTile, inL+shortTile {
		shortUpdate(cols, depth, element(l, inL), ldl, w, ldw, element(src, i), lds, element(dst, i), ldd)
	}
	if i == rows {
		return
	}
	// NEON cannot mask a store, so the last rows pass through a tile of their own.
	var negated [shortTile * tileWidth]float64
	shortUpdate(cols, depth, element(l, inL), ldl, w, ldw, &negated[0], shortTile, &negated[0], shortTile)
	for j := range cols {
		for k, product := range negated[j*shortTile:][:rows-i] {
			*element(dst, j*ldd+i+k) = *element(src, j*lds+i+k) + product
		}
	}
}

// packVector copies whole tiles of L so that each is contiguous.
func packVector(dst, l *float64, ldl, tiles, depth int) {
	packed := unsafe.Slice((*[tallTile]float64)(unsafe.Pointer(dst)), tiles*depth)
	for p := range depth {
		column := unsafe.Slice((*[tallTile]float64)(unsafe.Pointer(element(l, p*ldl))), tiles)
		for t := range column {
			packed[t*depth+p] = column[t]
		}
	}
}
