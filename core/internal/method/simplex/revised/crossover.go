package revised

import "math"

// crossOver is Megiddo's (1991) way from a complementary pair to an optimal basis. Each basic variable that has a reduced cost
// loses it or leaves the basis, and each other variable that is between its bounds reaches one or enters. It fails, before it moves
// anything, if there are more such pushes than the limit. What the pair's errors leave is for the simplex method.
func (s *Solver) crossOver(reduced []float64, limit int) (bool, error) {
	copy(s.prices.reduced, reduced)
	var priced, between []int32
	for j, row := range s.basis.Rows {
		if row >= 0 && reduced[j] != 0 {
			priced = append(priced, int32(j))
		} else if _, isBetween := s.point.inward(int32(j)); row < 0 && isBetween {
			between = append(between, int32(j))
		}
	}
	if len(priced)+len(between) > limit {
		return false, nil
	}
	for _, j := range priced {
		if err := s.keepFactorShort(); err != nil {
			return false, err
		}
		s.pushDual(j)
	}
	for _, j := range between {
		if err := s.keepFactorShort(); err != nil {
			return false, err
		}
		s.pushPrimal(j)
	}
	s.point.restoreBounds(s.basis)
	return true, nil
}

func (s *Solver) keepFactorShort() error {
	if s.basis.IsWorthRefactoring() {
		return s.renewFactor()
	}
	return s.limits.Interrupted()
}

// pushDual moves the multipliers until a basic variable has no reduced cost, or another has none and takes its place.
func (s *Solver) pushDual(j int32) {
	row, reduced := s.basis.Rows[j], s.prices.reduced[j]
	if row < 0 { // a factorisation has dropped it
		return
	}
	s.row.compute(s.matrix, s.basis, row)
	s.listBlocking(math.Copysign(1, reduced))
	k := s.firstBlocker(math.Abs(reduced))
	if k < 0 {
		s.prices.subtractRow(reduced, &s.row)
		s.prices.reduced[j] = 0
		s.pivots++
	} else if entering := s.blockers[k].variable; s.solveColumn(entering, row) {
		s.exchangeByRow(entering, row)
		s.prices.reduced[j] += reduced
	}
}

// pushPrimal moves a variable outside the basis until it reaches a bound, or a basic one does and gives it its place.
func (s *Solver) pushPrimal(j int32) {
	along, isBetween := s.point.inward(j)
	if !isBetween || s.basis.Rows[j] >= 0 {
		return
	}
	s.setColumn(j)
	stop := s.point.ratioTest(along, s.basis, s.column, 0)
	if math.IsInf(stop.step, 1) {
		return
	}
	s.point.advance(along, stop, s.basis, s.column)
	if stop.row >= 0 {
		s.basis.Replace(stop.row, j, s.column)
	}
	s.pivots++
}
