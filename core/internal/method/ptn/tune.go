package ptn

import (
	"fmt"
	"os"
	"strconv"
)

func tune(name string, v float64) float64 {
	if f, err := strconv.ParseFloat(os.Getenv("PTN_"+name), 64); err == nil {
		return f
	}
	return v
}
func tracef(f string, a ...any) { fmt.Printf(f, a...) }

var total int
var (
	trace  = tune("TRACE", 0)
	tLocal = tune("LOCAL", 0)
	tCG    = tune("CG", 1e-2)
	tSec   = tune("SEC", 1)
	tExp   = tune("EXP", 1)
	tUp    = tune("UP", 4)
	tD1    = tune("D1", 0.05)
	tD2    = tune("D2", 0.1)
	tD3    = tune("D3", 0.3)
	tMinor = int(tune("MINOR", 1000))
)
