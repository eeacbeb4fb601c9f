package ngtn

// lagrangian is the augmented Lagrangian
//
//	f(x) + |y(x)|^2 / (2 penalty),   y(x) = penalty (P(s) - s),   s = c(x) - estimates / penalty,
//
// where P projects onto the rows' limits.
type lagrangian struct {
	lower, upper []float64 // the rows' scaled limits
	estimates    []float64
	penalty      float64
}

// multiplier returns y(x) for row i, given its value.
func (l *lagrangian) multiplier(i int, value float64) float64 {
	if y := l.estimates[i] + l.penalty*(l.lower[i]-value); y > 0 {
		return y
	}
	if y := l.estimates[i] + l.penalty*(l.upper[i]-value); y < 0 {
		return y
	}
	return 0
}

// multipliers writes y(x), given the rows' values.
func (l *lagrangian) multipliers(rows, out []float64) {
	for i, value := range rows {
		out[i] = l.multiplier(i, value)
	}
}

// value leaves out the constant |estimates|^2 / (2 penalty), which would add rounding.
func (l *lagrangian) value(objective float64, rows []float64) float64 {
	sum := 0.0
	for i, estimate := range l.estimates {
		y := l.multiplier(i, rows[i])
		sum += (y - estimate) * (y + estimate)
	}
	return objective + sum/(2*l.penalty)
}
