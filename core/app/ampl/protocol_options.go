package ampl

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"unicode"

	"nlpnet/core/internal/format/text"
	"nlpnet/core/model"
)

// ipoptOptionFile is read from the working folder, if it is there and no other is named.
const ipoptOptionFile = "ipopt.opt"

// words splits at blanks and equals signs, except inside quotation marks.
func words(line string) (found []string) {
	var quote rune
	for word := range strings.FieldsFuncSeq(line, func(r rune) bool {
		if r == quote || quote == 0 && (r == '"' || r == '\'') {
			quote ^= r
			return true
		}
		return quote == 0 && (unicode.IsSpace(r) || r == '=')
	}) {
		found = append(found, word)
	}
	return found
}

// setPairs reads words that are each name and then its value.
func setPairs(options *model.Options, words []string) error {
	for pair := range slices.Chunk(words, 2) {
		if err := options.Set("ipopt."+strings.ToLower(pair[0]), strings.Join(pair[1:], "")); err != nil {
			return err
		}
	}
	return nil
}

// readFile reads Ipopt's option file, which has a name and a value on each line, and comments after #.
func readOptionFile(options *model.Options, named string) error {
	file, err := text.Read(cmp.Or(named, ipoptOptionFile))
	if named == "" && errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	for number, line := range file.Lines() {
		line, _, _ = strings.Cut(line, "#")
		if err := setPairs(options, words(line)); err != nil {
			return file.Errorf(number, "%w", err)
		}
	}
	return nil
}

// namesPath reports whether the value of one of Ipopt's options is a path.
func namesPath(name string) bool {
	return slices.Contains([]string{"option_file_name", "output_file", "hsllib", "pardisolib"}, name)
}

// readOptions reads the option file, the environment and the arguments, each of which overrides the one before.
func readOptions(getenv func(string) string, arguments []string) (*model.Options, error) {
	var given []string
	for _, argument := range arguments {
		if name, value, _ := strings.Cut(argument, "="); namesPath(name) {
			given = append(given, name, strings.Trim(value, `"'`)) // a path may have blanks
		} else {
			given = append(given, words(argument)...)
		}
	}
	read := func(options *model.Options) error {
		for _, variable := range []string{"ipopt_options", "nlpnet_options"} {
			if err := setPairs(options, words(getenv(variable))); err != nil {
				return fmt.Errorf("in %s: %w", variable, err)
			}
		}
		return setPairs(options, given)
	}
	// The first reading finds the file's name.
	first, options := model.DefaultOptions(), model.DefaultOptions()
	if err := read(first); err != nil {
		return nil, err
	}
	options.Verbose = true // as Ipopt is; Pyomo shows it under tee=True
	if err := cmp.Or(readOptionFile(options, first.Ipopt.OptionFile), read(options)); err != nil {
		return nil, err
	}
	if options.Ipopt.Maximise {
		return nil, errors.New("option obj_scaling_factor is negative; to maximise, say so in the model")
	}
	return options, nil
}
