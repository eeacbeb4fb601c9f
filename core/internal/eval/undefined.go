package eval

import (
	"errors"
	"fmt"

	"nlpnet/core/internal/vec"
	"nlpnet/core/model"
)

// undefined is model.ErrUndefined with a message that names the function and the index.
type undefined string

func (u undefined) Error() string { return string(u) }
func (u undefined) Unwrap() error { return model.ErrUndefined }

// IsUndefined reports whether an error says only that a function has no value at some point.
func IsUndefined(err error) bool { return errors.Is(err, model.ErrUndefined) }

// IgnoreUndefined passes on any other error.
func IgnoreUndefined(err error) error {
	if IsUndefined(err) {
		return nil
	}
	return err
}

// named adds the function's name to a bare model.ErrUndefined, and passes other errors on.
func named(function string, err error) error {
	if errors.Is(err, model.ErrUndefined) && errors.Unwrap(err) == nil {
		return undefined(function + " is undefined at this point")
	}
	return err
}

// requireFinite names the first entry that is NaN or infinite.
func requireFinite(entry string, values []float64) error {
	if k := vec.FirstNonFinite(values); k >= 0 {
		return undefined(fmt.Sprintf("%s %d is %v", entry, k, values[k]))
	}
	return nil
}

// checked judges a callback by its error and then by what it wrote.
func checked(function string, err error, values []float64) error {
	if err != nil {
		return named(function, err)
	}
	if err := requireFinite("entry", values); err != nil {
		return undefined("in " + function + ", " + err.Error())
	}
	return nil
}
