package model

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Parameters are the constants of the papers' methods, for repeating their experiments. Zero leaves one
// to its method. docs/papers.md describes each under the name that the option parameters takes.
type Parameters struct {
	// Dembo: ε₂, the most relative error of a truncated Newton direction; NDECR, the major iterations after which
	// the forcing tolerance is the final one; and the pieces of each arc in the piecewise-linear start.
	Eps2            float64
	Ndecr, Segments int
	// Gajulapalli and Lasdon: the first barrier parameter, the most iterations for each one, and the fraction to the boundary.
	Mu0  float64
	Nsub int
	Eta  float64
	// Mijangos: the first penalty, and its growth; and whether a network's linear side rows are penalised too, as a named update always has them.
	Rho0, Xi    float64
	PenaliseAll bool
	// Ni: run his iteration alone, without the descent on an augmented Lagrangian behind it.
	Alone bool
}

func (p *Parameters) table() []option {
	const mostSegments = 1000 // each is a copy of the network
	between := func(name string, field *float64, want string, low, high float64) option {
		return number(name, field, want, func(v float64) bool { return v == 0 || (v > low && v < high) })
	}
	segments := count("segments", &p.Segments, 0)
	segments.want, segments.valid = "a whole number, at most 1000", func() bool { return p.Segments >= 0 && p.Segments <= mostSegments }
	return []option{
		between("eps2", &p.Eps2, "between 0 and 1", 0, 1), count("ndecr", &p.Ndecr, 0), segments,
		between("mu0", &p.Mu0, "above 0", 0, math.Inf(1)), count("nsub", &p.Nsub, 0), between("eta", &p.Eta, "between 0 and 1", 0, 1),
		between("rho0", &p.Rho0, "above 0", 0, math.Inf(1)), between("xi", &p.Xi, "above 1", 1, math.Inf(1)),
		toggle("penalise_all", &p.PenaliseAll), toggle("alone", &p.Alone),
	}
}

// parametersWanted is made once, since every solve validates its options.
var parametersWanted = func() string {
	var wanted []string
	for _, parameter := range new(Parameters).table() {
		wanted = append(wanted, fmt.Sprintf("%s (%s)", parameter.name, parameter.want))
	}
	return "auto, or a list such as rho0=10,xi=4, of " + strings.Join(wanted, ", ")
}()

func (p *Parameters) isValid() bool {
	return *p == Parameters{} || !slices.ContainsFunc(p.table(), func(parameter option) bool { return !parameter.valid() })
}

// parse reads text such as "rho0=10,xi=4", which replaces all the parameters.
func (p *Parameters) parse(text string) bool {
	*p = Parameters{}
	if text == "auto" {
		return true
	}
	for _, setting := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' }) {
		name, value, _ := strings.Cut(setting, "=")
		parsed := false
		for _, parameter := range p.table() {
			if parameter.name == strings.TrimSpace(name) {
				parsed = parameter.parse(strings.TrimSpace(value))
			}
		}
		if !parsed {
			return false
		}
	}
	return true
}
