package difference

// stencil has the samples of one group of columns: up to two steps for each, and the changes of the outputs.
type stencil struct {
	nearStep, farStep []float64 // by column
	near, far         []float64 // by output
}

func newStencil(m *mapping) stencil {
	n, outputs := len(m.step), len(m.base)
	return stencil{make([]float64, n), make([]float64, n), make([]float64, outputs), make([]float64, outputs)}
}

// sampleOnce moves a group towards the farther bounds, or where the function is undefined there, the other way.
func (s *stencil) sampleOnce(m *mapping, group []int32, step float64) (err error) {
	for _, signed := range [...]float64{step, -step} {
		for _, j := range group {
			s.nearStep[j] = 1
			if m.function != nil {
				s.nearStep[j] = m.space.inwards(m.x, j, signed*m.space.length(m.x, j))
			}
		}
		if err = m.change(group, s.nearStep, s.near); !isUndefined(err) {
			break
		}
	}
	return err
}

// sampleTwice moves a group to two places. Where the function is undefined it tries each side alone.
func (s *stencil) sampleTwice(m *mapping, group []int32, step float64) (err error) {
	box, x := m.space, m.x
	for _, places := range [...][2]float64{{1, -1}, {1, 2}, {-1, -2}} {
		for _, j := range group {
			size := min(step*box.length(x, j), (box.upper[j]-box.lower[j])/4)
			near, far := places[0]*size, places[1]*size
			if x[j]+min(near, far) < box.lower[j] || x[j]+max(near, far) > box.upper[j] {
				near = box.inwards(x, j, size)
				far = 2 * near
			}
			s.nearStep[j], s.farStep[j] = box.exact(x, j, near), box.exact(x, j, far)
		}
		if err = s.sample(m, group); !isUndefined(err) {
			break
		}
	}
	return err
}

// sample takes both steps as they are set.
func (s *stencil) sample(m *mapping, group []int32) error {
	if err := m.change(group, s.nearStep, s.near); err != nil {
		return err
	}
	return m.change(group, s.farStep, s.far)
}

// secant is the slope of the line through the point and its near sample.
func (s *stencil) secant(i, j int32) float64 {
	if s.nearStep[j] == 0 {
		return 0
	}
	return s.near[i] / s.nearStep[j]
}

// slope is that of the parabola through the point and its two samples.
func (s *stencil) slope(i, j int32) float64 {
	near, far := s.nearStep[j], s.farStep[j]
	if near == 0 || far == 0 || near == far {
		return 0
	}
	return (far/near*s.near[i] - near/far*s.far[i]) / (far - near)
}
