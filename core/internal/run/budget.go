package run

// Budget counts a run's iterations against the option max_iter, across all its methods and restarts.
type Budget struct {
	limit             int // negative if the caller set none
	iterations, minor int
}

// Spend records the iterations of one call of a method.
func (b *Budget) Spend(iterations, minor int) {
	b.iterations += iterations
	b.minor += minor
}

// Spent returns the iterations and the minor iterations so far.
func (b *Budget) Spent() (iterations, minor int) { return b.iterations, b.minor }

// IsLimited reports whether the caller set a limit.
func (b *Budget) IsLimited() bool { return b.limit >= 0 }

// IsExhausted reports whether the caller's limit has been reached.
func (b *Budget) IsExhausted() bool { return b.IsLimited() && b.iterations >= b.limit }

// Allowance returns the most iterations that a method may take now: what is left of the caller's
// limit, or else its own.
func (b *Budget) Allowance(own int) int {
	if b.IsLimited() {
		return max(0, b.limit-b.iterations)
	}
	return own
}
