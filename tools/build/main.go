// Command build compiles the C library or the command, for this machine or another. It holds
// every flag, so that the Makefile and setup.py build the same thing. Run it in the module's root:
//
//	go run ./tools/build [-target OS/ARCH] [-zig PROGRAM] library|command OUTPUT
//
// Without -zig, the C compiler is Go's: the one named in CC, or else the system's.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
)

// oldestMacOS is the first release that Go runs on. The wheels' tags in setup.py repeat it, and glibc's version.
const oldestMacOS = "12.0"

// zigTargets has each supported target under zig's name for it, with the oldest system that it is to run on.
var zigTargets = map[string]string{
	"linux/amd64":   "x86_64-linux-gnu.2.17",
	"linux/arm64":   "aarch64-linux-gnu.2.17",
	"darwin/amd64":  "x86_64-macos." + oldestMacOS,
	"darwin/arm64":  "aarch64-macos." + oldestMacOS,
	"windows/amd64": "x86_64-windows-gnu",
}

// A build is one run of the go command.
type build struct {
	system, processor, zig string
	environment            []string
}

func main() {
	target := flag.String("target", runtime.GOOS+"/"+runtime.GOARCH, "the system and the processor, as Go names them")
	zig := flag.String("zig", "", "the path of zig, to compile C with")
	flag.Parse()
	if err := run(*target, *zig, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "build:", err)
		os.Exit(1)
	}
}

func run(target, zig string, arguments []string) error {
	if len(arguments) != 2 || (arguments[0] != "library" && arguments[0] != "command") {
		return errors.New("the arguments are library or command, and then the file to write")
	}
	if zigTargets[target] == "" {
		return fmt.Errorf("%s is not among the platforms in docs/install.md", target)
	}
	b := &build{zig: zig}
	b.system, b.processor, _ = strings.Cut(target, "/")
	b.environment = append(os.Environ(), "GOOS="+b.system, "GOARCH="+b.processor)
	if zig != "" { // what zig builds is for other machines, so it asks for no more than every processor has
		b.environment = append(b.environment, "CC="+quoted(b.zigCompiler()...), "GOAMD64=v1", "GOARM64=v8.0")
	}
	if arguments[0] == "library" {
		return b.library(arguments[1])
	}
	b.environment = append(b.environment, "CGO_ENABLED=0")
	return b.compile("./cmd/nlpnet", arguments[1], nil)
}

func (b *build) zigCompiler() []string {
	return []string{b.zig, "cc", "-target", zigTargets[b.system+"/"+b.processor]}
}

// compile runs the Go that ran this program, which go run has put first on the PATH. The tag keeps the
// system's resolver out of the library: the reader of workbooks imports package net, and never uses it.
func (b *build) compile(source, output string, linker []string, flags ...string) error {
	common := []string{"go", "build", "-trimpath", "-buildvcs=false", "-tags=netgo", "-o", output}
	linker = append([]string{"-s", "-w"}, linker...)
	return b.execute(slices.Concat(common, flags, []string{"-ldflags", quoted(linker...), source})...)
}

func (b *build) execute(words ...string) error {
	command := exec.Command(words[0], words[1:]...)
	command.Env, command.Stdout, command.Stderr = b.environment, os.Stdout, os.Stderr
	return command.Run()
}

// quoted joins words as the go command splits them: within either kind of quotation mark, and with no escapes.
func quoted(words ...string) string {
	joined := make([]string, len(words))
	for k, word := range words {
		switch {
		case !strings.Contains(word, " "):
			joined[k] = word
		case strings.Contains(word, `"`):
			joined[k] = "'" + word + "'"
		default:
			joined[k] = `"` + word + `"`
		}
	}
	return strings.Join(joined, " ")
}
