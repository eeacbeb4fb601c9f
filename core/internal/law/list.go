package law

import "slices"

// Span is the widest range of arcs that a list may be drawn from.
const Span = 512

// picked is the part of a block that a list asks for, up to a chunk of it.
type picked struct {
	wanted      [Span]uint8
	entries     [chunkSize]int32
	arcs        [chunkSize]int32
	a, b, shape [chunkSize]float64
}

// EvaluateAt is EvaluateRange on the listed arcs alone, which lie in [from, from+Span).
func (s *Sum) EvaluateAt(from int, arcs []int32, x, value, slope, curvature []float64, scratch *Scratch) {
	for _, j := range arcs {
		c, q := s.Linear[j], 0.0
		if s.Quadratic != nil {
			q = s.Quadratic[j]
		}
		qx := q * x[j]
		value[j], slope[j], curvature[j] = (c+qx)*x[j], c+2*qx, 2*q
	}
	c := &scratch.chunk
	s.visit(from, arcs, &scratch.picked, func(b *block, part []int32, first, second, shape []float64) {
		for k, j := range part {
			c.x[k] = x[j]
		}
		b.law(c, first, second, shape)
		for k, j := range part {
			value[j] += c.value[k]
			slope[j] += c.slope[k]
			curvature[j] += c.curvature[k]
		}
	})
}

// InvertSlopesAt is InvertSlopes on the listed arcs alone, which lie in [from, from+Span).
// price and flow start at arc from.
func (s *Sum) InvertSlopesAt(from int, arcs []int32, price, flow []float64, scratch *Scratch) {
	c := &scratch.chunk
	s.visit(from, arcs, &scratch.picked, func(b *block, part []int32, first, second, shape []float64) {
		for k, j := range part {
			c.slope[k] = price[int(j)-from] - s.Linear[j]
		}
		b.inverse(c, first, second, shape)
		for k, j := range part {
			flow[int(j)-from] = c.x[k]
		}
	})
}

// visit hands each law the listed arcs that it covers and their parameters, a chunk at a time.
func (s *Sum) visit(from int, arcs []int32, p *picked, do func(b *block, part []int32, first, second, shape []float64)) {
	if len(arcs) == 0 || len(s.blocks) == 0 {
		return
	}
	clear(p.wanted[:])
	for _, j := range arcs {
		p.wanted[int(j)-from] = 1
	}
	for i := range s.blocks {
		b := &s.blocks[i]
		next, _ := slices.BinarySearch(b.arcs, int32(from))
		for count := chunkSize; count == chunkSize; {
			for count = 0; count < chunkSize && next < len(b.arcs) && int(b.arcs[next])-from < Span; next++ {
				p.entries[count] = int32(next)
				count += int(p.wanted[int(b.arcs[next])-from])
			}
			for k, entry := range p.entries[:count] {
				p.arcs[k], p.a[k], p.b[k] = b.arcs[entry], b.a[entry], b.b[entry]
			}
			for k := 0; k < count && b.shape != nil; k++ {
				p.shape[k] = b.shape[p.entries[k]]
			}
			if count > 0 {
				do(b, p.arcs[:count], p.a[:count], p.b[:count], p.shape[:count])
			}
		}
	}
}
