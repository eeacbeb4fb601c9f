package krylov

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Directions solves a small symmetric positive semidefinite system whose products are dear,
// such as a Schur complement. It is conjugate gradients that keep every direction: rounding
// cannot delay them, and later solves reuse them. All the solves with one matrix thus take no
// more products than forming it would, and far fewer if it is near its diagonal.
type Directions struct {
	// Diagonal estimates the matrix's. The caller sets it, and then calls Reset.
	// An infinite entry takes its unknown out of the system.
	Diagonal []float64
	// Flat is the direction without curvature that ended the last solve, or else nil.
	Flat []float64

	// The kept directions p have p'Ap = 1, and each is followed in the store by its image A p.
	store    [][]float64
	kept     int
	residual []float64
}

// mostStored is the number of entries that the kept directions may fill.
const mostStored = 1 << 24

// NewDirections returns the workspace for systems of order n.
func NewDirections(n int) *Directions {
	return &Directions{Diagonal: make([]float64, n), residual: make([]float64, n)}
}

// Reset forgets the directions, as it must when the matrix changes.
func (d *Directions) Reset() { d.kept = 0 }

// Solve overwrites b with an x for which |b - A x| <= tolerance |b|, or with the best that it has
// when a direction's curvature is no more than flatness times what Diagonal gives it.
func (d *Directions) Solve(multiply func(v, out []float64) error, b []float64, tolerance, flatness float64) error {
	n, x := len(b), b
	copy(d.residual, b)
	d.mask(d.residual)
	clear(x)
	enough := tolerance * floats.Norm(d.residual, 2)
	for _, pair := range d.store[:d.kept] {
		d.follow(pair, x)
	}
	d.Flat = nil
	for step := 0; step <= 2*n && floats.Norm(d.residual, 2) > enough; step++ {
		pair := d.next()
		p, image := pair[:n], pair[n:]
		assumed := d.conjugate(p)
		if err := multiply(p, image); err != nil {
			return err
		}
		d.mask(image)
		curvature := floats.Dot(p, image)
		if !(curvature > flatness*assumed) || math.IsInf(curvature, 1) {
			d.Flat = p
			break
		}
		floats.Scale(1/math.Sqrt(curvature), pair)
		d.follow(pair, x)
		d.kept++
	}
	return nil
}

// next returns the room for one more direction. A full store begins again.
func (d *Directions) next() []float64 {
	n := len(d.residual)
	if d.kept >= n || d.kept*2*n > mostStored {
		d.kept = 0
	}
	if d.kept == len(d.store) {
		d.store = append(d.store, make([]float64, 2*n))
	}
	return d.store[d.kept]
}

// conjugate writes the scaled residual, less its parts along the kept directions, and returns
// its curvature by the diagonal.
func (d *Directions) conjugate(p []float64) (assumed float64) {
	floats.DivTo(p, d.residual, d.Diagonal)
	for _, pair := range d.store[:d.kept] {
		floats.AddScaled(p, -floats.Dot(p, pair[len(p):]), pair[:len(p)])
	}
	for i, entry := range p {
		if entry != 0 {
			assumed += d.Diagonal[i] * entry * entry
		}
	}
	return assumed
}

// follow moves x to the minimum of the error along one direction.
func (d *Directions) follow(pair, x []float64) {
	length := floats.Dot(pair[:len(x)], d.residual)
	floats.AddScaled(x, length, pair[:len(x)])
	floats.AddScaled(d.residual, -length, pair[len(x):])
}

func (d *Directions) mask(v []float64) {
	for i, entry := range d.Diagonal {
		if math.IsInf(entry, 1) {
			v[i] = 0
		}
	}
}
