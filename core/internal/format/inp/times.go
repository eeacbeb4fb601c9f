package inp

import (
	"cmp"
	"math"
	"strings"

	"nlpnet/core/internal/format/text"
)

// The lengths of time, in seconds.
const (
	Hour = 3600
	Day  = 24 * Hour
)

// longestTime, in seconds, is far beyond any run, and keeps sums of times exact.
const longestTime = 1e15

// Times is the clock of a run, in seconds.
type Times struct {
	Duration, HydraulicStep, RuleStep int64
	PatternStep, PatternStart         int64
	ReportStep, ReportStart           int64
	// ClockStart is the time of day at time zero.
	ClockStart int64
}

// Period returns the number of the patterns' period at a time.
func (t *Times) Period(time int64) int64 { return (time + t.PatternStart) / t.PatternStep }

// OfDay returns the time of day at a time.
func (t *Times) OfDay(time int64) int64 { return (time + t.ClockStart) % Day }

// complete gives EPANET's default to each step that is zero, and shortens a step that another bounds.
func (t *Times) complete() {
	const ruleStepsInOne = 10
	t.PatternStep = cmp.Or(t.PatternStep, Hour)
	t.ReportStep = cmp.Or(t.ReportStep, t.PatternStep)
	t.HydraulicStep = min(cmp.Or(t.HydraulicStep, Hour), t.PatternStep, t.ReportStep)
	t.RuleStep = min(cmp.Or(t.RuleStep, t.HydraulicStep/ruleStepsInOne, 1), t.HydraulicStep)
}

// readTime reads a setting's name, of one word or two, and a time.
func (p *parser) readTime(r *record) {
	t, at := &p.Times, 2
	if r.has(1) && strings.ContainsAny(r.fields[1], "0123456789") {
		at = 1
	}
	forRun := func(field *int64) { p.forRun(r, func() { *field = r.seconds(at) }) }
	r.requirePlainSpaces()
	switch {
	case r.is(0, "PATT") && r.is(1, "TIME"):
		t.PatternStep = r.seconds(at)
	case r.is(0, "PATT") && r.is(1, "STAR"):
		t.PatternStart = r.seconds(at)
	case r.is(0, "STAR"):
		t.ClockStart = r.seconds(at) % Day
	case r.is(0, "DURA"):
		forRun(&t.Duration)
	case r.is(0, "HYDR"):
		forRun(&t.HydraulicStep)
	case r.is(0, "RULE"):
		forRun(&t.RuleStep)
	case r.is(0, "REPO") && r.is(1, "STAR"):
		forRun(&t.ReportStart)
	case r.is(0, "REPO"):
		forRun(&t.ReportStep)
	case r.is(0, "STAT") && r.has(1) && !r.is(1, "NO"):
		p.Statistic = r.fields[1]
	default:
		r.choice(0, "the time setting", "DURA", "HYDR", "QUAL", "RULE", "REPO", "STAT", "MINI")
	}
}

// seconds reads decimal hours or hours:minutes:seconds, and then a unit or AM or PM.
func (r *record) seconds(k int) int64 {
	hours, unit := 0.0, 1.0
	for part := range strings.SplitSeq(r.field(k, "the time"), ":") {
		value, ok := text.ParseNumber(part)
		if !ok || value < 0 || value > largest || unit > Hour {
			r.fail("the time is %s, but must be hours or hours:minutes", text.Quote(r.field(k, "the time")))
			return 0
		}
		hours, unit = hours+value/unit, 60*unit
	}
	whole := func(seconds float64) int64 { return int64(math.Round(min(seconds, longestTime))) }
	if !r.has(k+1) || r.is(k+1, "DISABLED") {
		return whole(hours * Hour)
	}
	units := []float64{1, 60, Hour, Day}
	at := r.choice(k+1, "the unit of time", "SEC", "MIN", "HOU", "DAY", "AM", "PM")
	if at < len(units) {
		return whole(hours * units[at])
	}
	if hours >= 13 {
		r.fail("the time %s %s is not on a 12-hour clock", r.fields[k], r.fields[k+1])
	}
	return whole((math.Mod(hours, 12) + 12*float64(at-len(units))) * Hour)
}

// readFactors reads: pattern multiplier ...
func (p *parser) readFactors(r *record) {
	factors := p.patterns[r.fields[0]]
	if factors == nil {
		factors = Pattern{}
	}
	for k := 1; r.has(k); k++ {
		factors = append(factors, r.number(k, "the multiplier"))
	}
	p.patterns[r.fields[0]] = factors
}

// pattern returns the pattern that a field names, or nil if it is absent or empty.
func (p *parser) pattern(r *record, k int) Pattern {
	if r.optional(k) == "" {
		return nil
	}
	return lookUp(r, k, "pattern", p.patterns)
}
