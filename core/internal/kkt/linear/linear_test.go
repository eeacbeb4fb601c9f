package linear_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"nlpnet/core/internal/kkt/linear"
	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/testenv"
	"nlpnet/core/model"
)

func init() { testenv.Seed() }

var inf = math.Inf(1)

type vector = []float64

// system takes each row as its lower limit, its upper limit and its entries, and the bounds in pairs.
func system(bounds vector, rows ...vector) *linear.Constraints {
	p := &model.Problem{Linear: &model.Matrix{}}
	for j := 0; j < len(bounds); j += 2 {
		p.Lower, p.Upper = append(p.Lower, bounds[j]), append(p.Upper, bounds[j+1])
	}
	for i, row := range rows {
		p.RowLower, p.RowUpper = append(p.RowLower, row[0]), append(p.RowUpper, row[1])
		for j, entry := range row[2:] {
			a := p.Linear
			a.Rows, a.Cols, a.Values = append(a.Rows, i), append(a.Cols, j), append(a.Values, entry)
		}
	}
	return linear.Of(p)
}

func TestFarkasVectorsTrueAndForged(t *testing.T) {
	free, tenth := vector{-inf, inf, -inf, inf}, 0.1
	conflict := system(free, vector{2, inf, 1, 1}, vector{-inf, 1, 1, 1})
	for name, c := range map[string]struct {
		*linear.Constraints
		y, x      vector
		shortfall float64 // zero for a forgery
	}{
		"two rows in conflict":          {conflict, vector{1, -1}, nil, 1},
		"the wrong signs":               {conflict, vector{-1, 1}, nil, 0},
		"no weights":                    {conflict, vector{0, 0}, nil, 0},
		"a weight that is no number":    {conflict, vector{1, math.NaN()}, nil, 0},
		"infinite weights":              {conflict, vector{inf, -inf}, nil, 0},
		"columns that nearly cancel":    {conflict, vector{1, -1 - 1e-12}, nil, 0},
		"a point too far out to tell":   {conflict, vector{1, -1}, vector{1e16, -1e16}, 0},
		"a row against upper bounds":    {system(vector{0, 1, 0, 2}, vector{4, 9, 1, 1}), vector{1}, nil, 1},
		"a row against lower bounds":    {system(vector{2, 9, 1, 9}, vector{0, 1, 1, 1}), vector{-1}, nil, 2},
		"a row that just fits":          {system(vector{0, 1, 0, 2}, vector{3, 9, 1, 1}), vector{1}, nil, 0},
		"rounded tenths in the limits":  {system(free, vector{3 * tenth, inf, 1}, vector{-inf, 0.3, 1}), vector{1, -1}, nil, 0},
		"rounded tenths in the bounds":  {system(vector{3 * tenth, 1, 0, 0.3}, vector{0, 0, 1, -1}), vector{-1}, nil, 0},
		"rounded entries, huge bounds":  {system(vector{-1e20, 1e20}, vector{2, inf, 3 * tenth}, vector{-inf, 1, 0.3}), vector{1, -1}, nil, 1},
		"a tiny entry that can go far":  {system(vector{0, 0, 0, inf}, vector{1, inf, 1, 1e-30}), vector{1}, nil, 0},
		"a product that underflows":     {system(vector{0, inf}, vector{1, inf, 1e-200}), vector{1e-200}, nil, 0},
		"a tiny limit":                  {system(vector{-1, 0}, vector{1e-30, inf, 1}), vector{1}, nil, 1e-30},
		"terms that a plain sum loses":  {system(vector{0, 0}, vector{0x1p40, inf, 1}, vector{1 + 0x1p-20, inf, 1}, vector{-inf, 0x1p40, 1}), vector{1, 1, -1}, nil, 1 + 0x1p-20},
		"products that a plain one has": {system(vector{0, 0}, vector{0x1p40 + 1, inf, 1}, vector{-inf, 0x1p40, 1}), vector{1 + 0x1p-20, -1 - 0x1p-20}, nil, 1 + 0x1p-20},
	} {
		if got, proven := c.Shortfall(c.y, c.x); proven != (c.shortfall > 0) || proven && got != c.shortfall {
			t.Errorf("%s: %v, %v", name, got, proven)
		}
	}
}

// Potentials that climb round a ring by one rounding at a time cancel on each arc but the last, which has a lower bound.
func TestForgivenRoundingsCannotBeGatheredIntoAProof(t *testing.T) {
	const nodes = 1000
	p, y := &model.Problem{Network: &model.Network{Supply: make(vector, nodes)}}, make(vector, nodes)
	for i := range nodes {
		p.Network.Tail, p.Network.Head = append(p.Network.Tail, i), append(p.Network.Head, (i+1)%nodes)
		p.Lower, p.Upper, y[i] = append(p.Lower, 1), append(p.Upper, inf), 1-float64(i)*0x1p-48
	}
	if shortfall, proven := linear.Of(p).Shortfall(y, nil); proven || shortfall <= 0 {
		t.Error(shortfall, proven)
	}
}

func TestRaysTrueAndForged(t *testing.T) {
	open, tenth := vector{0, inf, -inf, inf}, 0.1
	for name, c := range map[string]struct {
		*linear.Constraints
		d    vector
		want bool
	}{
		"along an equality":           {system(open, vector{1, 1, 1, -1}), vector{1, 1}, true},
		"along rounded entries":       {system(open, vector{1, 1, 3 * tenth, -0.3}), vector{1, 1}, true},
		"nearly along it":             {system(open, vector{1, 1, 1, -1}), vector{1, 1 + 1e-12}, false},
		"away from a limit":           {system(open, vector{1, inf, 1, -1}), vector{1, -1}, true},
		"towards a limit":             {system(open, vector{1, inf, 1, -1}), vector{1, 2}, false},
		"slowly towards a limit":      {system(open, vector{-inf, 1, 0, 1e-30}), vector{1, 1}, false},
		"too slowly for the numbers":  {system(open, vector{-inf, 1, 0, 1e-200}), vector{1, 1e-200}, false},
		"so, where NaN has no limit":  {system(open, vector{-inf, 1, 1, 1e-200}), vector{1, 1e-200}, false},
		"towards a lower bound":       {system(open), vector{-1, 0}, false},
		"towards a huge bound":        {system(vector{0, 1e300}), vector{1}, false},
		"standing still":              {system(open), vector{0, 0}, false},
		"an infinite move":            {system(open), vector{inf, 0}, false},
		"a move that is not a number": {system(open), vector{1, math.NaN()}, false},
	} {
		if c.IsRay(c.d) != c.want {
			t.Errorf("%s: not %v", name, c.want)
		}
	}
	if linear.Descends(vector{0.3, -3 * tenth}, vector{1, 1}) || !linear.Descends(vector{1e30, 1, -1 - 1e-12}, vector{0, 1, 1}) {
		t.Error("a cost must fall by more than the rounding of its own terms")
	}
}

func TestAPointHoldsByTheDataAndNotByItsOwnSize(t *testing.T) {
	free := vector{-inf, inf, -inf, inf}
	c := system(free, vector{1, 1, 1, -1})
	if !c.Holds(vector{1e12 + 1, 1e12}, 1e-6) || c.Holds(vector{1e12, 1e12}, 1e-6) || c.Holds(vector{1e12 + 2, 1e12}, 1e-6) {
		t.Error("a far point was misjudged")
	}
	for _, large := range []*linear.Constraints{
		system(free, vector{1, 1, 1, -1}, vector{1e12, inf, 1}), system(free, vector{1, 1, 1, -1}, vector{-inf, -1e12, -1}),
		system(vector{1e12, inf, 0, inf}, vector{1, 1, 1, -1}), system(vector{-inf, -1e12, 0, inf}, vector{1, 1, 1, -1}),
	} {
		if !large.Holds(vector{1e12, 1e12}, 1e-6) {
			t.Errorf("%v: data that force a large point excuse its error", large)
		}
	}
}

// draw is a random matrix in mixed units, and random numbers to go with it.
type draw struct {
	*rand.Rand
	rows        []vector
	row, column vector // units
}

func newDraw(t *rapid.T) *draw {
	d := &draw{Rand: rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))}
	d.row, d.column = make(vector, 2+d.IntN(20)), make(vector, 2+d.IntN(20))
	for _, units := range []vector{d.row, d.column} {
		for k := range units {
			units[k] = math.Pow(10, 4*d.Float64()-2)
		}
	}
	for _, unit := range d.row {
		row := make(vector, 2+len(d.column))
		for j, size := range d.column {
			row[2+j] = d.NormFloat64() * unit / size * float64(d.IntN(2))
		}
		d.rows = append(d.rows, row)
	}
	return d
}

// blurred has the errors that an interior method leaves, in the zeros too.
func (d *draw) blurred(v, units vector, power float64) vector {
	rough := make(vector, len(v))
	for k, value := range v {
		rough[k] = value + 1e-9*d.NormFloat64()*math.Pow(units[k], power)
	}
	return rough
}

// around sets the limits and the bounds so that x is feasible, and on many of them.
func (d *draw) around() (x, bounds vector) {
	for _, size := range d.column {
		value := size * d.NormFloat64()
		x, bounds = append(x, value), append(bounds, []float64{value, -inf, -1e20}[d.IntN(3)], []float64{value, inf, 1e20}[d.IntN(3)])
	}
	for _, row := range d.rows {
		value := dot(row[2:], x)
		row[0], row[1] = value, []float64{value, inf}[d.IntN(2)]
	}
	return x, bounds
}

func dot(a, b vector) (total float64) {
	for k, value := range a {
		total += value * b[k]
	}
	return total
}

// A last row contradicts a combination of the others by a margin. With no margin the same vector must prove nothing.
func TestPurifiedMultipliersProveAContradictionAndNothingElse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d, margin := newDraw(t), rapid.SampledFrom(vector{0, 1e-4, 1}).Draw(t, "margin")
		x, bounds := d.around()
		y, last := make(vector, len(d.rows)), make(vector, 2+len(x))
		for i, row := range d.rows {
			y[i] = float64(d.IntN(2)) * (0.1 + d.Float64()) / d.row[i]
			for j := range x {
				last[2+j] += y[i] * row[2+j]
			}
		}
		last[0], last[1] = -inf, dot(last[2:], x)-margin
		c, proven := system(bounds, append(d.rows, last)...), false
		err := c.PurifyFarkas(d.blurred(append(y, -1), append(d.row, 1), -1), x, linalg.Limits{}, func(y vector) (bool, error) {
			_, proven = c.Shortfall(y, x)
			return proven, nil
		})
		if err != nil || proven != (margin > 0) {
			t.Fatal(proven, err)
		}
	})
}

func TestABlurredRayIsPurified(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := newDraw(t)
		ray, bounds := make(vector, len(d.column)), vector{}
		for j, size := range d.column {
			ray[j], bounds = size*(0.1+d.Float64())*float64(max(d.IntN(2), 1-j)), append(bounds, 0, inf)
		}
		for _, row := range d.rows {
			row[0], row[1], row[2] = []float64{0, -inf}[d.IntN(2)], 1, -dot(row[3:], ray[1:])/ray[0]
		}
		var found vector
		c := system(bounds, d.rows...)
		err := c.PurifyRay(d.blurred(ray, d.column, 1), linalg.Limits{}, func(candidate vector) (bool, error) {
			found = candidate
			return true, nil
		})
		if err != nil || !c.IsRay(found) {
			t.Fatal(found, err)
		}
		for j, move := range ray {
			if math.Abs(found[j]*ray[0]/found[0]-move) > 1e-5*d.column[j] {
				t.Fatalf("%v is not near %v", found, ray)
			}
		}
	})
}

// The multipliers of a chain of multiples fade along it, until the last looks like rounding.
func TestAChainOfMultiplesIsNotRefused(t *testing.T) {
	const n = 25
	bounds, rows, y := vector{1, inf}, []vector{}, vector{}
	for i := range n - 1 {
		row := make(vector, 2+n)
		row[1], row[2+i], row[3+i] = inf, -10, 1
		bounds, rows, y = append(bounds, 0, inf), append(rows, row), append(y, math.Pow(10, -float64(i)))
	}
	x := append(vector{1}, make(vector, n-1)...)
	for _, last := range []float64{inf, 1e25, 1e23} {
		bounds[2*n-1] = last
		c, proven := system(bounds, rows...), false
		err := c.PurifyFarkas(y, x, linalg.Limits{}, func(y vector) (bool, error) {
			_, proven = c.Shortfall(y, x)
			return proven, nil
		})
		if err != nil || proven != (last < 1e24) {
			t.Errorf("with the last variable under %v: %v, %v", last, proven, err)
		}
	}
}
