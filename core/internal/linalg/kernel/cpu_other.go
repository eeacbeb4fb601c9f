//go:build !amd64 || purego

package kernel

const hasAVX2, hasAVX512 = false, false

// Without the assembly for amd64, vector is false and these are never called.
var (
	dotVector                     func(x, y *float64, n int) float64
	axpyVector                    func(alpha float64, x, y *float64, n int)
	splitVector                   func(l, w *float64, n int, alpha float64)
	multiplyVector                func(dst, x, y *float64, n int, alpha float64)
	columnVector                  func(dst, src *float64, n int, a *float64, lda int, w *float64, ldw, k int) (sum, largest float64)
	pivotsVector                  func(a *float64, lda int, l *float64, ldl, rows, cols int, w, factors *float64, pending int, threshold, least float64, fromSum bool) (taken, negative int)
	clearLowerVector              func(a *float64, stride, n int)
	expVector, logVector          func(dst, x *float64, n int)
	powVector                     func(dst, x, p *float64, n int)
	extendAddVector               func(dst *float64, stride int, src *float64, places *int32, n, from, to int)
	forwardVector, backwardVector func(x *float64, n int, l *float64, stride, k int)
)
