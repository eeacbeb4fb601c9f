package inp

import (
	"math"
	"slices"
	"strings"

	"nlpnet/core/internal/format/text"
)

// inertOptions steer EPANET's own iteration, its map or its water quality.
var inertOptions = strings.Fields("TRIAL ACCU UNBA HEADERR FLOWCHANGE CHECKFREQ MAXCHECK DAMPLIMIT HTOL QTOL RQTOL QUAL DIFF TOLER SEGM MAP VERI")

// pressureRange is how far the required pressure lies above the minimum unless it is given.
const pressureRange = 0.1

// options holds the settings whose meaning waits on the units.
type options struct {
	flow, pressure int
	required       float64
	requiredLine   int
}

func (p *parser) readOptions(lines []line) error {
	p.Viscosity, p.EmitterExponent, p.PressureExponent, p.Backflow = 1, 0.5, 0.5, true
	p.defaultPattern, p.demandMultiplier, p.specificGravity = "1", 1, 1
	p.patternStep = secondsPerHour
	o := options{flow: 1, pressure: -1}
	if err := p.each(lines, func(r *record) { p.readOption(r, &o) }); err != nil {
		return err
	}
	pressures := pressureUnits(p.specificGravity)
	p.Units = Units{Flow: flowUnits[o.flow], Length: Unit{"ft", 1}, Pressure: pressures[0]}
	if o.flow >= firstMetricUnits {
		p.Units.Length = Unit{"m", metresPerFoot}
		p.Units.Pressure = p.Units.Length
	}
	if o.pressure >= 0 {
		p.Units.Pressure = pressures[o.pressure]
	}
	const leastRelative = 1e-3 // a smaller viscosity is the kinematic one itself
	if p.Viscosity > leastRelative {
		p.Viscosity *= waterViscosity
	} else {
		p.Viscosity = p.feet(p.feet(p.Viscosity))
	}
	if o.requiredLine == 0 {
		o.required = p.MinimumPressure + pressureRange
	}
	if p.PressureDriven && o.required <= p.MinimumPressure {
		return p.Errorf(o.requiredLine, "the required pressure is %v, but must be above the minimum, %v", o.required, p.MinimumPressure)
	}
	p.MinimumPressure, p.RequiredPressure = p.MinimumPressure/p.Units.Pressure.Size, o.required/p.Units.Pressure.Size
	return nil
}

func (p *parser) readOption(r *record, o *options) {
	switch {
	case !r.has(1), r.is(0, "HYDR") && r.is(1, "SAVE"):
	case slices.ContainsFunc(inertOptions, func(stem string) bool { return r.is(0, stem) }):
	case r.is(0, "SPEC") && r.is(1, "VISC"), r.is(0, "SPEC") && r.is(1, "DIFF"): // written by old programs, and not read by EPANET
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
		p.specificGravity = r.positive(2, "the specific gravity")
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

const secondsPerHour, secondsPerDay = 3600, 24 * 3600

// clock is in seconds.
type clock struct {
	patternStep, patternStart, startOfDay float64
}

func (p *parser) readTime(r *record) {
	switch {
	case r.is(0, "PATT") && r.is(1, "TIME"):
		if step := r.seconds(2); step > 0 {
			p.patternStep = step
		}
	case r.is(0, "PATT") && r.is(1, "STAR"):
		p.patternStart = r.seconds(2)
	case r.is(0, "STAR") && r.is(1, "CLOCK"):
		p.startOfDay = r.seconds(2)
	case r.is(0, "STAR"):
		p.startOfDay = r.seconds(1)
	default:
		r.choice(0, "the time setting", "DURA", "HYDR", "QUAL", "RULE", "REPO", "STAT", "MINI")
	}
}

// seconds reads decimal hours or hours:minutes:seconds, and then a unit or AM or PM.
func (r *record) seconds(k int) float64 {
	hours, unit := 0.0, 1.0
	for part := range strings.SplitSeq(r.field(k, "the time"), ":") {
		value, ok := text.ParseNumber(part)
		if !ok || value < 0 || value > largest || unit > secondsPerHour {
			r.fail("the time is %s, but must be hours or hours:minutes", text.Quote(r.field(k, "the time")))
		}
		hours, unit = hours+value/unit, 60*unit
	}
	if !r.has(k + 1) {
		return math.Round(hours * secondsPerHour)
	}
	units := []float64{1, 60, secondsPerHour, secondsPerDay}
	at := r.choice(k+1, "the unit of time", "SEC", "MIN", "HOU", "DAY", "AM", "PM")
	if at < len(units) {
		return math.Round(hours * units[at])
	}
	if hours >= 13 {
		r.fail("the time %s %s is not on a 12-hour clock", r.fields[k], r.fields[k+1])
	}
	return math.Round((math.Mod(hours, 12) + 12*float64(at-len(units))) * secondsPerHour)
}

func (p *parser) readPatterns(lines []line) error {
	series := map[string][]float64{}
	err := p.each(lines, func(r *record) {
		values := series[r.fields[0]]
		for k := 1; r.has(k); k++ {
			values = append(values, r.number(k, "the multiplier"))
		}
		series[r.fields[0]] = values
	})
	p.patterns = map[string]float64{}
	for id, values := range series {
		if p.patterns[id] = 1; len(values) > 0 {
			p.patterns[id] = values[int(math.Mod(math.Floor(p.patternStart/p.patternStep), float64(len(values))))]
		}
	}
	return err
}

func (p *parser) readPoint(r *record) {
	curve := p.curves[r.fields[0]]
	if curve == nil {
		curve = &Curve{}
		p.curves[r.fields[0]] = curve
	}
	curve.X, curve.Y = append(curve.X, r.number(1, "the curve's x")), append(curve.Y, r.number(2, "the curve's y"))
	if r.has(3) {
		r.choice(3, "the curve's type", "PUMP", "EFFIC", "VOLUME", "HEADLOSS", "VALVE", "GENER")
	}
}
