package kernel

const (
	// BlockRows by blockDepth elements of L stay in the second-level cache while W streams by.
	BlockRows, blockDepth = 192, 192
	// PackSize is the length of the workspace of ApplyBlock, with room to align it.
	PackSize = BlockRows*blockDepth + Padding

	// tileVectors is the height of the assembly's tile; it is one vector wide. Two of NEON's count as one.
	tileVectors = 3
)

// Update describes Dst = Src - L W' on and below the diagonal; what lies above it in Dst may
// change. Dst and Src are Rows by Cols, L is Rows by Depth, and W is Cols by Depth, with
// Rows >= Cols > 0 and Depth > 0. Dst may be Src. L and W need Padding in their capacity.
type Update struct {
	Rows, Cols, Depth int
	Dst, Src, L, W    []float64
	// Stride is that of both Src and W.
	DstStride, Stride, LStride int
}

func lanes() int {
	if wide {
		return 8
	}
	return 4
}

// check panics unless the operands hold all that the assembly will touch.
func (u *Update) check() {
	_, _ = u.Dst[(u.Cols-1)*u.DstStride+u.Rows-1], u.Src[(u.Cols-1)*u.Stride+u.Rows-1]
	_, _ = u.L[:(u.Depth-1)*u.LStride+u.Rows+Padding], u.W[:(u.Depth-1)*u.Stride+u.Cols+Padding]
}

// Apply does the whole update from the operands as they lie, which suits small ones.
func (u *Update) Apply() {
	if !vector && !neon {
		updatePortable(u, 0, u.Rows)
		return
	}
	u.check()
	width := lanes()
	for j := 0; j < u.Cols; j += width {
		stripVector(u.Rows-j, min(width, u.Cols-j), u.Depth, &u.L[j], u.LStride, tileVectors*width,
			&u.W[j], u.Stride, &u.Src[j*(u.Stride+1)], u.Stride, &u.Dst[j*(u.DstStride+1)], u.DstStride)
	}
}

// ApplyBlock does the update for one block of BlockRows rows. Different blocks may be done
// at the same time, each with its own workspace.
func (u *Update) ApplyBlock(block int, workspace []float64) {
	from, to := block*BlockRows, min(u.Rows, (block+1)*BlockRows)
	if !vector && !neon {
		updatePortable(u, from, to)
		return
	}
	u.check()
	packed := Aligned(workspace)[:BlockRows*blockDepth]
	width := lanes()
	height := tileVectors * width
	passes := (u.Depth + blockDepth - 1) / blockDepth
	for pass := range passes {
		start := pass * u.Depth / passes
		depth := (pass+1)*u.Depth/passes - start
		pack(packed, u.L[start*u.LStride+from:], u.LStride, to-from, depth, height)
		src, srcStride := u.Src, u.Stride
		if pass > 0 {
			src, srcStride = u.Dst, u.DstStride
		}
		for j := 0; j < min(u.Cols, to); j += width {
			skipped := max(j-from, 0) / height * height
			i := from + skipped
			stripVector(to-i, min(width, u.Cols-j), depth, &packed[skipped*depth], height, height*depth,
				&u.W[start*u.Stride+j], u.Stride, &src[j*srcStride+i], srcStride, &u.Dst[j*u.DstStride+i], u.DstStride)
		}
	}
}

// pack copies rows by depth elements of l into contiguous tiles of the given height.
func pack(packed, l []float64, stride, rows, depth, height int) {
	whole := rows / height * height
	if whole > 0 {
		packVector(&packed[0], &l[0], stride, whole/height, depth)
	}
	if whole < rows {
		for p := range depth {
			copy(packed[whole*depth+p*height:], l[p*stride+whole:p*stride+rows])
		}
	}
}
