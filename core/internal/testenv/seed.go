package testenv

import (
	"flag"

	_ "pgregory.net/rapid" // registers the flag that Seed sets
)

// Seed makes the property tests of a package repeatable. Call it from init or TestMain;
// -rapid.seed on the command line still overrides it.
func Seed() {
	if err := flag.Set("rapid.seed", "1983"); err != nil {
		panic(err)
	}
}
