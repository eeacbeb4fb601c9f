package water

import (
	"math"
	"slices"

	"nlpnet/core/internal/format/inp"
)

// lossLaw is a head loss that the formula of an arc cannot state.
type lossLaw interface {
	at(q float64) (loss, slope float64)
}

// setPump states a running pump and returns its exponent. Head scales with the speed squared, and flow with the speed.
func (a *arc) setPump(pump *inp.Link, speed float64) (exponent float64) {
	const typicalLift = 200
	a.lower = 0
	if pump.Curve == nil {
		power := pump.Drive.Power * speed * speed * speed
		a.law, a.typical = constantPower(power), power/typicalLift
		return 1
	}
	flows := pump.Curve.X
	shutoff, resistance, exponent, fitted := pump.Curve.PowerLaw()
	if !fitted {
		a.law, a.typical = pumpCurve{pump.Curve, speed}, speed*(max(flows[0], 0)+flows[len(flows)-1])/2
		return 1
	}
	a.offset, a.resistance, a.typical = -speed*speed*shutoff, resistance*math.Pow(speed, 2-exponent), speed*flows[len(flows)/2]
	return exponent
}

// constantPower gains the head power / q.
type constantPower float64

// highestLift, in feet, is where the gain of a constant-power pump goes on along its tangent.
// A pump that comes to rest beyond it has nowhere to send water, and is shut.
const highestLift = 1e5

func (power constantPower) at(q float64) (loss, slope float64) {
	touch := max(q, float64(power)/highestLift)
	gain := float64(power) / touch
	return gain/touch*(q-touch) - gain, gain / touch
}

// pumpCurve follows its points, and gains no more than the first one's head.
type pumpCurve struct {
	*inp.Curve
	speed float64
}

func (p pumpCurve) at(q float64) (loss, slope float64) {
	if p.X[0] > 0 && q < p.speed*p.X[0] {
		return -p.speed * p.speed * p.Y[0], 0
	}
	gain, slope := interpolate(p.Curve, q/p.speed)
	return -p.speed * p.speed * gain, -p.speed * slope
}

// interpolate joins a curve's points by straight lines, and extends the first and the last.
func interpolate(c *inp.Curve, x float64) (y, slope float64) {
	next, _ := slices.BinarySearch(c.X, x)
	next = min(max(next, 1), len(c.X)-1)
	slope = (c.Y[next] - c.Y[next-1]) / (c.X[next] - c.X[next-1])
	return c.Y[next-1] + slope*(x-c.X[next-1]), slope
}

// setValve states a valve that is not closed.
func (a *arc) setValve(valve *inp.Link, position inp.Position, nodes []inp.Node) {
	switch setting := position.Setting; {
	case valve.Kind == inp.GPV:
		a.law = valveCurve{valve.Curve}
	case position.Status == inp.Open:
	case valve.Kind == inp.PRV:
		a.lower, a.pinned, a.target = 0, int32(valve.Head), nodes[valve.Head].Elevation+setting
	case valve.Kind == inp.PSV:
		a.lower, a.pinned, a.target = 0, int32(valve.Tail), nodes[valve.Tail].Elevation+setting
	case valve.Kind == inp.PBV && setting > 0:
		a.law = breaker{setting, a.minor}
	case valve.Kind == inp.FCV:
		a.upper = setting
	case valve.Kind == inp.TCV:
		a.minor = minorLoss(setting, valve.Diameter)
	case valve.Kind == inp.PCV:
		if share := flowShare(valve.Curve, setting); share > 0 {
			a.minor /= share * share
		} else {
			a.lower, a.upper = 0, 0
		}
	}
	if a.minor == 0 {
		a.linear = openValveResistance
	}
}

// flowShare is a positional valve's flow as a share of its flow when wide open.
// The curve is completed by the points (0, 0) and (100, 100).
func flowShare(curve *inp.Curve, percent float64) float64 {
	if curve == nil || percent == 0 || percent >= 100 {
		return min(percent/100, 1)
	}
	whole := inp.Curve{X: slices.Concat([]float64{0}, curve.X, []float64{100}), Y: slices.Concat([]float64{0}, curve.Y, []float64{100})}
	share, _ := interpolate(&whole, percent)
	return min(share/100, 1)
}

// breaker loses its setting whichever way the water flows, unless its minor loss is more.
type breaker struct{ setting, minor float64 }

func (b breaker) at(q float64) (loss, slope float64) {
	if size := math.Abs(q); b.minor*size*size > b.setting {
		return b.minor * size * q, 2 * b.minor * size
	}
	return b.setting, 0
}

// valveCurve is the loss of a general purpose valve. One that needs some head to open is two
// one-way arcs, and any other is the same in both directions.
type valveCurve struct{ *inp.Curve }

// openingLoss is the loss at no flow. It is zero for a line that misses the origin only by rounding.
func openingLoss(curve *inp.Curve) float64 {
	const rounding = 1e-12
	if loss, _ := interpolate(curve, 0); math.Abs(loss) > rounding*math.Abs(curve.Y[1]) {
		return loss
	}
	return 0
}

func (v valveCurve) at(q float64) (loss, slope float64) {
	if q >= 0 || openingLoss(v.Curve) > 0 {
		return interpolate(v.Curve, q)
	}
	loss, slope = interpolate(v.Curve, -q)
	return -loss, slope
}
