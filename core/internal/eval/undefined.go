package eval

import (
	"errors"
	"fmt"
	"math"

	"nlpnet/core/model"
)

// undefined is model.ErrUndefined with a message that names the function and the index.
type undefined string

func (u undefined) Error() string { return string(u) }
func (u undefined) Unwrap() error { return model.ErrUndefined }

// named adds the function's name to a bare model.ErrUndefined, and passes other errors on.
func named(function string, err error) error {
	if errors.Is(err, model.ErrUndefined) && errors.Unwrap(err) == nil {
		return undefined(function + " is undefined at this point")
	}
	return err
}

// finite names the first entry that is NaN or infinite.
func finite(entry string, values []float64) error {
	for k, value := range values {
		if math.IsNaN(value - value) {
			return undefined(fmt.Sprintf("%s %d is %v", entry, k, value))
		}
	}
	return nil
}

// checked judges a callback by its error and then by what it wrote.
func checked(function string, err error, values []float64) error {
	if err != nil {
		return named(function, err)
	}
	if err := finite("entry", values); err != nil {
		return undefined("in " + function + ", " + err.Error())
	}
	return nil
}
