// Package kernel holds the vector loops that the solvers spend their time in.
//
// Each has AVX2 and AVX-512 forms, chosen when the program starts, and a portable twin. Update has
// a NEON form too. The variable NLPNET_KERNELS (portable, avx2 or avx512) caps the choice, and the
// build tag purego leaves the assembly out. The forms round differently, so their last bits differ.
//
// Matrices are stored by columns, each a stride after the last.
package kernel

//go:generate go run -C generate . -out ../vector_amd64.s -stubs ../vector_amd64.go -pkg kernel

import "os"

// Padding is how many elements past the end of an operand some kernels may touch.
const Padding = 8

// vector is whether to use the assembly for amd64, wide whether its AVX-512 forms, and neon whether that for arm64.
var vector, wide, neon = choose(os.Getenv("NLPNET_KERNELS"))

func choose(limit string) (vector, wide, neon bool) {
	vector = hasAVX2 && limit != "portable"
	return vector, vector && hasAVX512 && limit != "avx2", hasNEON && limit != "portable"
}

// Name returns the kernels in use: "portable", "avx2", "avx512" or "neon".
func Name() string {
	switch {
	case wide:
		return "avx512"
	case vector:
		return "avx2"
	case neon:
		return "neon"
	}
	return "portable"
}
