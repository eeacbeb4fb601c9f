package inp

import (
	"math"

	"nlpnet/core/internal/format/text"
)

// readPoint reads: curve x y. A type may follow, which the curve's use overrides.
func (p *parser) readPoint(r *record) {
	curve := p.curves[r.fields[0]]
	if curve == nil {
		curve = &Curve{}
		p.curves[r.fields[0]] = curve
	}
	curve.X, curve.Y = append(curve.X, r.number(1, "the curve's x")), append(curve.Y, r.number(2, "the curve's y"))
	if _, isNumber := text.ParseNumber(r.optional(3)); isNumber {
		r.fail("a curve has one point on each line")
	}
}

// PowerLaw fits head = shutoff - resistance * flow^exponent to a pump curve of one point, or of three
// that begin at zero flow. Other curves are followed point to point.
func (c *Curve) PowerLaw() (shutoff, resistance, exponent float64, ok bool) {
	const shutoffRatio = 1.33334 // of a one-point curve, which also has no head at twice its flow
	x, y := c.X, c.Y
	if len(x) == 1 {
		x, y = []float64{0, x[0], 2 * x[0]}, []float64{shutoffRatio * y[0], y[0], 0}
	}
	if len(x) != 3 || x[0] != 0 {
		return 0, 0, 0, false
	}
	exponent = math.Log((y[0]-y[2])/(y[0]-y[1])) / math.Log(x[2]/x[1])
	return y[0], (y[0] - y[1]) / math.Pow(x[1], exponent), exponent, true
}

func isPumpCurve(c *Curve) bool {
	const steepest = 20
	for k := 1; k < len(c.Y); k++ {
		if c.Y[k] >= c.Y[k-1] {
			return false
		}
	}
	_, _, exponent, fitted := c.PowerLaw()
	return c.Y[0] > 0 && c.X[len(c.X)-1] > 0 && (!fitted || exponent > 0 && exponent <= steepest)
}

// curve returns the curve that a field names, or nil after an error.
func (p *parser) curve(r *record, k int) *Curve {
	curve := lookUp(r, k, "curve", p.curves)
	if r.err == nil && !increases(curve.X) {
		r.fail("the x values of curve %s must increase", text.Quote(r.fields[k]))
	}
	if r.err != nil {
		return nil
	}
	return curve
}

// flowCurve converts a curve of head against flow.
func (p *parser) flowCurve(r *record, k int) *Curve {
	given := p.curve(r, k)
	if given == nil {
		return nil
	}
	if p.converted[given] == nil {
		p.converted[given] = given.scaled(p.Units.Flow.Size, p.Units.Length.Size)
	}
	return p.converted[given]
}

// scaled returns a copy with each coordinate divided by its unit's size, or nil for nil.
func (c *Curve) scaled(xSize, ySize float64) *Curve {
	if c == nil {
		return nil
	}
	scaled := &Curve{}
	for i, x := range c.X {
		scaled.X, scaled.Y = append(scaled.X, x/xSize), append(scaled.Y, c.Y[i]/ySize)
	}
	return scaled
}

func increases(values []float64) bool {
	for k := 1; k < len(values); k++ {
		if values[k] <= values[k-1] {
			return false
		}
	}
	return true
}

// FlowRange returns the flows over which a pump's curve holds. A power law holds until it has no head left.
func (c *Curve) FlowRange() (least, most float64) {
	if shutoff, resistance, exponent, fitted := c.PowerLaw(); fitted {
		return 0, math.Pow(shutoff/resistance, 1/exponent)
	}
	return c.X[0], c.X[len(c.X)-1]
}
