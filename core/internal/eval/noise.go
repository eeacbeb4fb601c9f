package eval

// Noise describes callbacks that are noisier than the rounding of double precision, and is zero for all others.
// The checker measures it, and keeps it up to date as a method shows it iterates.
type Noise struct {
	// Objective is a change of the objective that means nothing.
	Objective float64
	// Step is the shortest relative move over which a difference of slopes shows the curvature.
	Step float64
}

// SetNoiseStep sets Noise.Step, for the laws' differenced curvatures too.
func (f *Functions) SetNoiseStep(step float64) {
	f.Noise.Step = step
	f.Cost.SetLeastStep(step)
}
