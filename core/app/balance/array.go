package balance

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"nlpnet/core/internal/run"
	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// Array is a prior of any number of axes, and the margins that it must meet. Rake only reads it.
type Array struct {
	// Shape is the number of levels on each axis.
	Shape []int
	// Prior holds every cell, with the last axis varying fastest. With Levels it holds records instead,
	// such as a survey's weights: record k has the level Levels[a*len(Prior)+k] on axis a.
	Prior   []float64
	Levels  []int
	Margins []Margin
	// Each cell over its prior stays between LeastRatio and MostRatio. A MostRatio of zero is no limit.
	LeastRatio, MostRatio float64
	// Names, if given, are used in messages: those of the axes, and then those of each one's levels in turn.
	Names []string
}

// Margin is the sums over every axis but Axes. Totals has an entry for each combination of
// their levels, with the last varying fastest, which is NaN where it is not known.
type Margin struct {
	Axes   []int
	Totals []float64
}

// Rake minimises sum(|x| (log(x / prior) - 1)) subject to the margins, as iterative proportional
// fitting does; nil options are the defaults. It writes to cells, which becomes the result's X. If the
// margins cannot be met, those are the cells that come nearest to them.
//
// Multipliers has an entry for each total of each margin in turn, and Infeasibility numbers its Rows likewise.
func (a *Array) Rake(cells []float64, options *model.Options) (*model.Result, error) {
	if a == nil {
		return nil, errors.New("array is nil")
	}
	if err := a.validate(); err != nil {
		return nil, err
	}
	return solve(len(a.Prior), cells, options, func(job *run.Run) (form, error) { return newArrayForm(a, cells, job), nil })
}

// Size returns the number of combinations of some axes' levels, or false if that is past the limit on sizes.
func (a *Array) Size(axes []int) (int, bool) { return product(vec.Gather(a.Shape, axes)) }

func product(shape []int) (int, bool) {
	size := 1.0
	for _, levels := range shape {
		size *= float64(levels)
	}
	return int(min(size, model.MaxSize)), size <= model.MaxSize/2
}

func (a *Array) isBounded() bool { return a.LeastRatio > 0 || a.mostRatio() < math.Inf(1) }

func (a *Array) mostRatio() float64 { return cmp.Or(a.MostRatio, math.Inf(1)) }

func (a *Array) validate() error {
	size, fits := product(a.Shape)
	names := len(a.Shape)
	for _, levels := range a.Shape {
		names += levels
	}
	switch {
	case len(a.Shape) == 0 || slices.Min(a.Shape) < 0:
		return fmt.Errorf("shape is %v, but needs an axis, and no size below zero", a.Shape)
	case len(a.Prior) > model.MaxSize/2:
		return fmt.Errorf("prior has %d cells, above the limit of %d", len(a.Prior), model.MaxSize/2)
	case a.Levels == nil && (!fits || size != len(a.Prior)):
		return fmt.Errorf("prior has %d cells, but the shape %v", len(a.Prior), a.Shape)
	case !(a.LeastRatio >= 0 && a.LeastRatio <= a.mostRatio()) || math.IsInf(a.LeastRatio, 1):
		return fmt.Errorf("ratio is from %v to %v, but must begin at a finite number, 0 or more, and not fall", a.LeastRatio, a.mostRatio())
	case len(a.Margins) == 0:
		return errors.New("there are no totals to rake to")
	}
	if err := cmp.Or(checkLength("names", a.Names, names, names), a.validateLevels()); err != nil {
		return err
	}
	for k := range a.Margins {
		if err := a.validateMargin(k); err != nil {
			return err
		}
	}
	if k := vec.FirstNonFinite(a.Prior); k >= 0 {
		return fmt.Errorf("the prior of %s is %v, but must be finite", a.cellName(k), a.Prior[k])
	}
	return nil
}

func (a *Array) validateLevels() error {
	count := len(a.Shape) * len(a.Prior)
	err := checkLength("levels", a.Levels, count, count)
	for axis := 0; err == nil && a.Levels != nil && axis < len(a.Shape); axis++ {
		if fault := checkIndices("levels", a.levelsOn(axis), a.Shape[axis]); fault != nil {
			err = fmt.Errorf("on axis %d, %w", axis, fault)
		}
	}
	return err
}

func (a *Array) validateMargin(k int) error {
	m := a.Margins[k]
	if err := checkIndices("axes", m.Axes, len(a.Shape)); err != nil {
		return fmt.Errorf("margins[%d] %w", k, err)
	}
	if len(distinct(m.Axes)) < len(m.Axes) {
		return fmt.Errorf("the totals by %s name an axis twice", a.marginName(k))
	}
	if size, fits := a.Size(m.Axes); !fits || size != len(m.Totals) {
		return fmt.Errorf("there are %d totals by %s, whose shape is %v", len(m.Totals), a.marginName(k), vec.Gather(a.Shape, m.Axes))
	}
	if g := slices.IndexFunc(m.Totals, func(total float64) bool { return math.IsInf(total, 0) }); g >= 0 {
		return fmt.Errorf("the total of %s is %v, but must be finite, or NaN if it is not known", a.placeName(m.Axes, g), m.Totals[g])
	}
	return nil
}

func (a *Array) levelsOn(axis int) []int { return a.Levels[axis*len(a.Prior):][:len(a.Prior)] }

func (a *Array) everyAxis() []int {
	axes := make([]int, len(a.Shape))
	for axis := range axes {
		axes[axis] = axis
	}
	return axes
}

func (a *Array) axisName(axis int) string {
	if a.Names == nil {
		return "axis " + strconv.Itoa(axis)
	}
	return a.Names[axis]
}

func (a *Array) marginName(k int) string {
	var names []string
	for _, axis := range a.Margins[k].Axes {
		names = append(names, a.axisName(axis))
	}
	return cmp.Or(strings.Join(names, " and "), "no axis")
}

// placeName writes one combination of levels as "age = young & sex = f".
func (a *Array) placeName(axes []int, index int) string {
	parts := make([]string, len(axes))
	for k, axis := range slices.Backward(axes) {
		level, first := index%a.Shape[axis], len(a.Shape)
		name := strconv.Itoa(level)
		for _, levels := range a.Shape[:axis] {
			first += levels
		}
		if a.Names != nil {
			name = a.Names[first+level]
		}
		parts[k], index = a.axisName(axis)+" = "+name, index/a.Shape[axis]
	}
	return cmp.Or(strings.Join(parts, " & "), "everything")
}

func (a *Array) cellName(k int) string {
	if a.Levels != nil {
		return "record " + strconv.Itoa(k)
	}
	return "the cell at " + a.placeName(a.everyAxis(), k)
}
