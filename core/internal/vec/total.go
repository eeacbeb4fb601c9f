package vec

// Total is a running sum with about twice the digits of a float64, by Knuth's error-free
// transformation. The zero value is zero. Its terms must be finite.
type Total struct{ sum, lost float64 }

// Add adds a term.
func (t *Total) Add(term float64) {
	term = float64(term) // or arm64 would fuse a caller's product into the sums below
	next := t.sum + term
	part := next - t.sum
	t.sum, t.lost = next, t.lost+((t.sum-(next-part))+(term-part))
}

// Merge adds another total, with all its digits.
func (t *Total) Merge(other Total) {
	t.Add(other.sum)
	t.lost += other.lost
}

// Value rounds the total.
func (t Total) Value() float64 { return t.sum + t.lost }
