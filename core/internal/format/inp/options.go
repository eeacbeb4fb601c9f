package inp

import (
	"fmt"
	"slices"
	"strings"

	"nlpnet/core/internal/format/text"
)

// inertOptions steer EPANET's own iteration, its map or the details of its water quality.
var inertOptions = strings.Fields("TRIAL ACCU UNBA HEADERR FLOWCHANGE CHECKFREQ MAXCHECK DAMPLIMIT HTOL QTOL RQTOL DIFF TOLER SEGM MAP VERI")

// pressureRange is how far the required pressure lies above the minimum unless it is given.
const pressureRange = 0.1

// options holds the settings whose meaning waits on the units.
type options struct {
	flow, pressure int
	required       float64
	requiredLine   *line
}

func (p *parser) readOptions(lines []*line, version string, emitters bool) error {
	p.Viscosity, p.EmitterExponent, p.PressureExponent, p.Backflow = 1, 0.5, 0.5, true
	p.defaultPattern, p.demandMultiplier, p.SpecificGravity = "1", 1, 1
	p.Energy.Efficiency, p.Times.ReportStep = defaultEfficiency, Hour
	o := options{flow: 1, pressure: -1}
	if err := p.each(lines, func(r *record) { p.readOption(r, &o) }); err != nil {
		return err
	}
	pressures := pressureUnits(p.SpecificGravity)
	p.Units = Units{Flow: flowUnits[o.flow], Length: Unit{"ft", 1}, Pressure: pressures[0]}
	if o.flow >= firstMetricUnits {
		p.Units.Length = Unit{"m", metresPerFoot}
		p.Units.Pressure = p.Units.Length
	}
	p.emitterPressure = p.Units.Pressure.Size
	if o.pressure >= 0 {
		p.Units.Pressure = pressures[o.pressure]
	}
	p.followVersion(version, emitters)
	const leastRelative = 1e-3 // a smaller viscosity is the kinematic one itself
	if p.Viscosity > leastRelative {
		p.Viscosity *= waterViscosity
	} else {
		p.Viscosity = p.feet(p.feet(p.Viscosity))
	}
	// EPANET takes its own default, written before the minimum, for no value at all.
	if o.requiredLine == nil || o.required == pressureRange && o.required <= p.MinimumPressure {
		o.required = p.MinimumPressure + pressureRange
	}
	if p.PressureDriven && o.required <= p.MinimumPressure {
		return p.file.Errorf(o.requiredLine.number, "the required pressure is %v, but must be above the minimum, %v", o.required, p.MinimumPressure)
	}
	p.MinimumPressure, p.RequiredPressure = p.MinimumPressure/p.Units.Pressure.Size, o.required/p.Units.Pressure.Size
	return nil
}

// followVersion deals with the pressure units of EPANET 2.2. That has psi alone with US flows, and metres or kPa
// with metric ones; its metres are of pure water; and an emitter's coefficient is for the unit in use.
func (p *parser) followVersion(version string, emitters bool) {
	now := p.Units.Pressure
	old := pressureUnits(p.SpecificGravity)[0]
	if p.metric() && now.Name == "kPa" {
		old = now
	} else if p.metric() {
		old = Unit{"m", metresPerFoot * p.SpecificGravity}
	}
	difference := ""
	switch {
	case version == "2.2":
		p.Units.Pressure, p.emitterPressure = old, old.Size
	case version == "2.3" || now.Name == "bar" || now.Name == "ft": // units that 2.2 refuses
	case old.Name != now.Name:
		difference = fmt.Sprintf("pressures are read in %s, as EPANET 2.3 does, but 2.2 reads this file's in %s", now.Name, old.Name)
	case old != now:
		difference = "pressures in metres are heights of the fluid, as in EPANET 2.3, but 2.2 multiplies them by the specific gravity"
	case emitters && old.Size != p.emitterPressure:
		difference = "emitter coefficients are read for pressures in metres, as EPANET 2.3 does, but 2.2 reads this file's for kPa"
	}
	if difference != "" {
		p.Notes = append(p.Notes, Note{Kind: "pressure_units", Message: difference + "; set the option epanet to 2.2 or 2.3 to choose"})
	}
}

func (p *parser) readOption(r *record, o *options) {
	r.requirePlainSpaces()
	switch {
	case !r.has(1), r.is(0, "HYDR") && r.is(1, "SAVE"):
	case slices.ContainsFunc(inertOptions, func(stem string) bool { return r.is(0, stem) }):
	case r.is(0, "QUAL") && r.is(1, "NONE"):
		p.Quality = ""
	case r.is(0, "QUAL"):
		p.Quality = strings.Join(r.fields[1:], " ")
	case r.is(0, "SPEC") && (r.is(1, "VISC") || r.is(1, "DIFF")): // written by old programs
		if value, _ := text.ParseNumber(r.optional(2)); value != 1 {
			message := fmt.Sprintf("option %s is passed over; EPANET takes it for the specific gravity", text.Quote(strings.Join(r.fields, " ")))
			p.Notes = append(p.Notes, Note{"passed_over", message, []string{"OPTIONS"}})
		}
	case r.is(0, "UNIT") && r.is(1, "SI"):
		o.flow = firstMetricUnits
	case r.is(0, "UNIT"):
		var names []string
		for _, unit := range flowUnits {
			names = append(names, unit.Name)
		}
		o.flow = r.choice(1, "the flow unit", names...)
	case r.is(0, "PRES") && r.is(1, "EXP"):
		p.PressureExponent = r.exponent("the pressure exponent")
	case r.is(0, "PRES"):
		o.pressure = r.choice(1, "the pressure unit", "PSI", "KPA", "BAR", "METER", "FEET")
	case r.is(0, "HEADL"):
		p.Formula = Formula(r.choice(1, "the head loss formula", "H-W", "D-W", "C-M"))
	case r.is(0, "VISC"):
		p.Viscosity = r.positive(1, "the viscosity")
	case r.is(0, "SPEC") && r.is(1, "GRAV"):
		p.SpecificGravity = r.positive(2, "the specific gravity")
	case r.is(0, "PATT"):
		p.defaultPattern = r.fields[1]
	case r.is(0, "DEMAND") && r.is(1, "MULT"):
		p.demandMultiplier = r.nonnegative(2, "the demand multiplier")
	case r.is(0, "DEMAND") && r.is(1, "MODEL"):
		p.PressureDriven = r.choice(2, "the demand model", "DD", "PDA", "PDD") > 0
	case r.is(0, "MINI") && r.is(1, "PRES"):
		p.MinimumPressure = r.number(2, "the minimum pressure")
	case r.is(0, "REQ") && r.is(1, "PRES"):
		o.required, o.requiredLine = r.number(2, "the required pressure"), r.line
	case r.is(0, "BACK"), r.is(0, "EMIT") && r.is(1, "BACK"):
		p.Backflow = r.choice(2, "backflow", "NO", "YES") == 1
	case r.is(0, "EMIT") && r.is(1, "EXP"):
		p.EmitterExponent = r.exponent("the emitter exponent")
	default:
		r.fail("option %s is not modelled, and might change the answer", text.Quote(strings.Join(r.fields, " ")))
	}
}

// exponent is limited so that its inverse power of a flow stays in range.
func (r *record) exponent(what string) float64 {
	const least, most = 0.05, 20
	value := r.number(2, what)
	if value < least || value > most {
		r.fail("%s is %v, but must be from %v to %v", what, value, least, most)
	}
	return value
}
