package flow

import "nlpnet/core/internal/vec"

const (
	// farthest is the room beyond which a bound counts as infinite, since its multiplier could underflow.
	farthest = 1e100
	// mostCorrection bounds the second-order term, in units of the bound's own product. Where the
	// predictor passes far through a bound, the full term would throw the corrector the other way.
	mostCorrection = 2
)

// bound is the barrier's state for the lower bounds, or for the upper ones. With room r,
// multiplier z and aim t at a bound, and the arc's step dx,
//
//	dr = sign dx
//	dz = (t - z dr)/r - z
//
// An infinite bound, or one of a fixed arc, has multiplier zero and the farthest room.
type bound struct {
	sign float64
	// room is the distance to the bound. It is kept apart from x, which cannot resolve it.
	room, multiplier []float64
	// aim is the product room*multiplier that the step aims at, and then the multiplier's step.
	aim []float64
}

// block returns the arrays for as many arcs as a block has, from the given one on.
func (b *bound) block(from int, like []float64) (room, multiplier, aim []float64) {
	return b.room[from:][:len(like)], b.multiplier[from:][:len(like)], b.aim[from:][:len(like)]
}

// stiffen adds the barrier's curvature to the arcs', takes the multipliers from their
// reduced costs, and returns the gap.
func (b *bound) stiffen(from int, stiffness, residual []float64) (gap float64) {
	room, multiplier, _ := b.block(from, stiffness)
	sign, residual := b.sign, residual[:len(stiffness)]
	for j, z := range multiplier {
		stiffness[j] += z / room[j]
		residual[j] -= sign * z
		gap += z * room[j]
	}
	return gap
}

// predict leaves the second-order term of a step that aims at zero in each aim. It tallies the
// gap's terms in the primal step, the dual step and both, and the reciprocals of the longest steps.
func (b *bound) predict(from int, step []float64, t *tally) {
	room, multiplier, aim := b.block(from, step)
	var byPrimal, byDual, byBoth float64
	sign, least, most := b.sign, -t.most[0], t.most[1]-1
	for j, z := range multiplier {
		dr := sign * step[j]
		growth := dr / room[j]
		dz := -z * (1 + growth)
		byPrimal, byDual, byBoth = byPrimal+dr*z, byDual+room[j]*dz, byBoth+dr*dz
		aim[j] = -dr * dz
		least, most = vec.Min(least, growth), vec.Max(most, growth)
	}
	t.add(byPrimal, byDual, byBoth)
	t.raise(-least, 1+most)
}

// correct completes the aims, and adds their pull to the force on each arc.
func (b *bound) correct(from int, force []float64, centre float64) {
	room, multiplier, aim := b.block(from, force)
	sign := b.sign
	for j, z := range multiplier {
		if z != 0 {
			aim[j] = centre + min(aim[j], mostCorrection*z*room[j])
			force[j] += sign * aim[j] / room[j]
		}
	}
}

// direct finds the multipliers' steps. It tallies the reciprocals of the longest primal and dual
// steps, and then of those that pass no bound by more than the given flow and price.
func (b *bound) direct(from int, step []float64, flow, price float64, t *tally) {
	room, multiplier, aim := b.block(from, step)
	sign, most := b.sign, t.most
	for j, z := range multiplier {
		dr := sign * step[j]
		dz := (aim[j]-z*dr)/room[j] - z
		if aim[j] = dz; -dr > most[2]*room[j] {
			most[0], most[2] = vec.Max(most[0], -dr/room[j]), vec.Max(most[2], -dr/(room[j]+flow))
		}
		if -dz > most[3]*z {
			most[1], most[3] = vec.Max(most[1], -dz/z), vec.Max(most[3], -dz/(z+price))
		}
	}
	t.most = most
}

// restrain cuts each move that would leave less than keptShare of its room.
func (b *bound) restrain(from int, move []float64) {
	room, _, _ := b.block(from, move)
	sign := b.sign
	for j, r := range room {
		if least := (keptShare - 1) * r; sign*move[j] < least {
			move[j] = sign * least
		}
	}
}

// follow takes the arcs' moves and the given part of the multipliers' steps.
func (b *bound) follow(from int, move []float64, dualStep float64) {
	room, multiplier, dz := b.block(from, move)
	sign := b.sign
	for j, z := range multiplier {
		room[j] += sign * move[j]
		multiplier[j] = vec.Max(z+dualStep*dz[j], keptShare*z)
	}
}
