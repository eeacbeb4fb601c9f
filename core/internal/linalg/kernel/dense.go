package kernel

// Matrices are stored by columns, each a stride after the last.

// Padding is how many elements past the end of some operands a kernel may touch.
const Padding = 8

// Name returns the kernels in use: "portable", "avx2" or "avx512".
func Name() string { return "portable" }

// Dot returns the sum of x[i] y[i].
func Dot(x, y []float64) float64 { return dotPortable(x, y) }

// Axpy adds alpha x to y.
func Axpy(alpha float64, x, y []float64) { axpyPortable(alpha, x, y) }

// Column sets dst = src - A w.
func Column(dst, src, a []float64, lda int, w []float64, ldw, k int) (sum, largest float64) {
	return columnPortable(dst, src, a, lda, w, ldw, k)
}

// Split copies l to w and then multiplies l by alpha.
func Split(l, w []float64, alpha float64) { splitPortable(l, w, alpha) }

// ExtendAdd adds columns of a lower triangle to the given places of dst.
func ExtendAdd(dst []float64, stride int, src []float64, places []int32, from, to int) {
	extendAddPortable(dst, stride, src, places, from, to)
}

// Forward solves with a unit lower trapezoid.
func Forward(x, l []float64, stride, k int) { forwardPortable(x, l, stride, k) }

// Backward solves with the transpose of a unit lower trapezoid.
func Backward(x, l []float64, stride, k int) { backwardPortable(x, l, stride, k) }

// Update describes Dst = Src - L W', on and below the diagonal.
type Update struct {
	Rows, Cols, Depth          int
	Dst, Src, L, W             []float64
	DstStride, Stride, LStride int
}

// Sizes of the blocks of a large update.
const (
	BlockRows = 192
	PackSize  = 1
)

// Apply does the whole update.
func (u *Update) Apply() { updatePortable(u, 0, u.Rows) }

// ApplyBlock does one block of rows.
func (u *Update) ApplyBlock(block int, _ []float64) {
	updatePortable(u, block*BlockRows, min(u.Rows, (block+1)*BlockRows))
}
