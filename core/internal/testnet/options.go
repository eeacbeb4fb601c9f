package testnet

import (
	"strings"

	"nlpnet/core/model"
)

// Options returns the defaults, changed by settings of the form name=value. It panics on a bad one.
func Options(settings ...string) *model.Options {
	options := model.DefaultOptions()
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		if err := options.Set(name, value); err != nil {
			panic(err)
		}
	}
	return options
}
