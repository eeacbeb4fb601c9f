// Package law compiles the terms of an objective into one sum that is evaluated over whole arrays.
package law

import (
	"fmt"
	"iter"
	"slices"

	"nlpnet/core/internal/parallel"
	"nlpnet/core/model"
)

// Sum is a separable objective. It is not changed by evaluation, except through its callbacks.
type Sum struct {
	// Linear and Quadratic hold the terms c x and q x^2 of every arc. Quadratic is nil if there are none.
	Linear, Quadratic []float64
	// Lower and Upper are the problem's bounds, narrowed to where every law is defined.
	Lower, Upper []float64

	blocks    []block
	callbacks []*callback
	concave   bool
	narrowed  bool // Lower and Upper are copies, so they may be written
}

// block is one law on a set of arcs, in increasing order.
type block struct {
	law, inverse formula
	arcs         []int32
	a, b         []float64
	shape        []float64 // a third parameter, which most laws lack

	poleAtZero, poleAtCapacity bool // where the slope is infinite; the capacity is a
}

// formula works on a chunk of arcs, given their parameters.
type formula func(c *chunk, a, b, shape []float64)

func (b *block) shapes(first, end int) []float64 {
	if b.shape == nil {
		return nil
	}
	return b.shape[first:end]
}

// Compile checks the terms and adds them up. An error names the term's parameter and the index in it.
func Compile(terms []model.Term, lower, upper []float64) (*Sum, error) {
	s := &Sum{Linear: make([]float64, len(lower)), Lower: lower, Upper: upper}
	for _, term := range terms {
		if err := s.add(term); err != nil {
			return nil, fmt.Errorf("cost.%s: %w", term.Law, err)
		}
	}
	for k := range s.blocks {
		s.blocks[k].sort()
	}
	s.concave = s.concave || slices.ContainsFunc(s.Quadratic, func(q float64) bool { return q < 0 })
	return s, nil
}

// IsLinear reports whether Linear is the whole objective.
func (s *Sum) IsLinear() bool { return s.Quadratic == nil && s.IsQuadratic() }

// IsQuadratic reports whether Linear and Quadratic are the whole objective.
func (s *Sum) IsQuadratic() bool { return len(s.blocks) == 0 && len(s.callbacks) == 0 }

// HasConcavePart reports whether a built-in law has a negative coefficient. It says nothing of callbacks.
func (s *Sum) HasConcavePart() bool { return s.concave }

// HasCallbacks reports whether some law is the caller's own, and so of unknown shape.
func (s *Sum) HasCallbacks() bool { return len(s.callbacks) > 0 }

// DifferencesCurvature reports whether the last evaluation called back at a second point.
func (s *Sum) DifferencesCurvature() bool {
	return slices.ContainsFunc(s.callbacks, func(c *callback) bool { return c.differenced })
}

// Curved marks the arcs whose cost is not purely linear.
func (s *Sum) Curved() []bool {
	curved := make([]bool, len(s.Linear))
	for j, q := range s.Quadratic {
		curved[j] = q != 0
	}
	mark := func(arcs []int32) {
		for _, j := range arcs {
			curved[j] = true
		}
	}
	for _, b := range s.blocks {
		mark(b.arcs)
	}
	for _, c := range s.callbacks {
		mark(c.arcs)
	}
	return curved
}

// Evaluate writes each arc's cost and its first two derivatives. x must be within Lower and Upper.
func (s *Sum) Evaluate(x, value, slope, curvature []float64) error {
	var scratch *Scratch
	if len(s.blocks) > 0 {
		scratch = scratchPool.Get().(*Scratch)
		defer scratchPool.Put(scratch)
	}
	for from := 0; from < len(x); from += cachedArcs {
		s.EvaluateRange(from, min(from+cachedArcs, len(x)), x, value, slope, curvature, scratch)
	}
	return s.AddCallbacks(x, value, slope, curvature)
}

// EvaluateOn is Evaluate with the built-in laws shared among threads.
func (s *Sum) EvaluateOn(threads int, x, value, slope, curvature []float64) error {
	if threads < 2 || len(x) < 4*cachedArcs {
		return s.Evaluate(x, value, slope, curvature)
	}
	parallel.Run(threads, (len(x)+cachedArcs-1)/cachedArcs, func(k, _ int) {
		scratch := scratchPool.Get().(*Scratch)
		s.EvaluateRange(k*cachedArcs, min((k+1)*cachedArcs, len(x)), x, value, slope, curvature, scratch)
		scratchPool.Put(scratch)
	})
	return s.AddCallbacks(x, value, slope, curvature)
}

// cachedArcs is how many arcs keep their arrays in cache while each law passes over them.
const cachedArcs = 4096

// EvaluateRange is Evaluate for the built-in laws alone, on the arcs in [from, to).
// Calls on separate ranges, each with its own scratch, may run at once.
func (s *Sum) EvaluateRange(from, to int, x, value, slope, curvature []float64, scratch *Scratch) {
	linear, flow := s.Linear[from:to], x[from:to]
	v, g, h := value[from:to], slope[from:to], curvature[from:to]
	if s.Quadratic == nil {
		for j, c := range linear {
			v[j], g[j], h[j] = c*flow[j], c, 0
		}
	} else {
		for j, q := range s.Quadratic[from:to] {
			c, qx := linear[j], q*flow[j]
			v[j], g[j], h[j] = (c+qx)*flow[j], c+2*qx, 2*q
		}
	}
	for k := range s.blocks {
		s.blocks[k].add(from, to, x, value, slope, curvature, &scratch.chunk)
	}
}

// AddCallbacks completes EvaluateRange with the caller's own laws, on the calling goroutine.
func (s *Sum) AddCallbacks(x, value, slope, curvature []float64) error {
	for _, c := range s.callbacks {
		if err := c.add(x, value, slope, curvature, s.Lower, s.Upper); err != nil {
			return err
		}
	}
	return nil
}

// chunks yields the entries of the arcs in [from, to), as ranges of up to chunkSize.
func (b *block) chunks(from, to int) iter.Seq2[int, int] {
	return func(yield func(first, end int) bool) {
		first, _ := slices.BinarySearch(b.arcs, int32(from))
		last, _ := slices.BinarySearch(b.arcs, int32(to))
		for first < last && yield(first, min(first+chunkSize, last)) {
			first += chunkSize
		}
	}
}

func (b *block) add(from, to int, x, value, slope, curvature []float64, c *chunk) {
	for first, end := range b.chunks(from, to) {
		arcs := b.arcs[first:end]
		for k, j := range arcs {
			c.x[k] = x[j]
		}
		b.law(c, b.a[first:end], b.b[first:end], b.shapes(first, end))
		for k, j := range arcs {
			value[j] += c.value[k]
			slope[j] += c.slope[k]
			curvature[j] += c.curvature[k]
		}
	}
}
