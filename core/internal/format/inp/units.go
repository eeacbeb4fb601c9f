package inp

// Unit is a name, and how many of it make one foot or one cubic foot per second.
type Unit struct {
	Name string
	Size float64
}

// Units are those that the file is written in.
type Units struct {
	Flow, Length, Pressure Unit
}

// Setting returns the size of the unit of a link's setting.
func (u *Units) Setting(kind Kind) float64 {
	switch kind {
	case PRV, PSV, PBV:
		return u.Pressure.Size
	case FCV:
		return u.Flow.Size
	}
	return 1
}

// The factors are rounded as EPANET rounds them: exact ones would move a head loss by up to 2 parts in 10,000.
const (
	metresPerFoot    = 0.3048
	psiPerFoot       = 0.4333
	kilowattsPerHP   = 0.7457
	footFlowsPerHP   = 8.814 // head times flow that one horsepower lifts
	waterViscosity   = 1.1e-5
	firstMetricUnits = 5
)

var flowUnits = []Unit{
	{"CFS", 1}, {"GPM", 448.831}, {"MGD", 0.64632}, {"IMGD", 0.5382}, {"AFD", 1.9837},
	{"LPS", 28.317}, {"LPM", 1699}, {"MLD", 2.4466}, {"CMH", 101.94}, {"CMD", 2446.6}, {"CMS", 0.028317},
}

// pressureUnits follows the keywords PSI, KPA, BAR, METER and FEET. The last two are heights of the fluid itself.
func pressureUnits(specificGravity float64) []Unit {
	psi := psiPerFoot * specificGravity
	return []Unit{{"psi", psi}, {"kPa", 6.895 * psi}, {"bar", 0.068948 * psi}, {"m", metresPerFoot}, {"ft", 1}}
}

func (p *parser) metric() bool { return p.Units.Length.Size != 1 }

// Diameter returns the unit of a link's diameter.
func (u *Units) Diameter() Unit {
	if u.Length.Size != 1 {
		return Unit{"mm", 1000 * metresPerFoot}
	}
	return Unit{"in", 12}
}

// RoughnessSize returns the size of the unit of roughness, which is a length only for Darcy-Weisbach.
func (n *Network) RoughnessSize() float64 {
	if n.Formula == DarcyWeisbach {
		return 1000 * n.Units.Length.Size
	}
	return 1
}

func (p *parser) diameter(value float64) float64 { return value / p.Units.Diameter().Size }

func (p *parser) feet(length float64) float64 { return length / p.Units.Length.Size }
