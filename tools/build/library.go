package main

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var (
	majorVersion = regexp.MustCompile(`#define NLPNET_VERSION "(\d+)\.`)
	prototype    = regexp.MustCompile(`(?m)^(?:int |const char \*)(nlpnet_\w+)\(`)
)

// library builds the shared library so that it exports the functions of the header, and stays loaded.
func (b *build) library(output string) error {
	b.environment = append(b.environment, "CGO_ENABLED=1")
	header, err := os.ReadFile("include/nlpnet.h")
	if err != nil {
		return err
	}
	root, err := os.Getwd() // the linker runs in another folder
	if err != nil {
		return err
	}
	major := string(majorVersion.FindSubmatch(header)[1])
	scratch := filepath.Join(root, "build", "link", b.system)
	var linker []string
	switch b.system {
	case "linux":
		linker = externalFlags("-Wl,-soname,libnlpnet.so."+major, "-Wl,--version-script="+filepath.Join(root, "capi", "exports.map"))
	case "darwin":
		linker, err = b.prepareMacOS(major, scratch)
	case "windows":
		linker, err = prepareWindows(header, scratch)
	}
	if err != nil {
		return err
	}
	if err := b.compile("./capi", output, linker, "-buildmode=c-shared"); err != nil {
		return err
	}
	// cgo's header declares the Go side, which is not the interface.
	return os.RemoveAll(strings.TrimSuffix(output, filepath.Ext(output)) + ".h")
}

func externalFlags(flags ...string) []string { return []string{"-extldflags", quoted(flags...)} }

// prepareWindows lists the exports. It also asks for the import library that make install copies.
func prepareWindows(header []byte, scratch string) (linker []string, err error) {
	lines := []string{"LIBRARY libnlpnet.dll", "EXPORTS"}
	for _, match := range prototype.FindAllSubmatch(header, -1) {
		lines = append(lines, string(match[1]))
	}
	exports := filepath.Join(scratch, "libnlpnet.def")
	linker = externalFlags(exports, "-Wl,--out-implib,"+filepath.Join(scratch, "libnlpnet.dll.a"))
	return linker, writeLines(exports, lines...)
}

// prepareMacOS hides symbols as they are compiled, since zig's linker takes no list of exports.
func (b *build) prepareMacOS(major, scratch string) (linker []string, err error) {
	const oldest = "-mmacosx-version-min=" + oldestMacOS
	b.environment = append(b.environment, "CGO_CFLAGS="+cmp.Or(os.Getenv("CGO_CFLAGS"), "-O2")+" -fvisibility=hidden "+oldest)
	flags := []string{oldest, "-Wl,-install_name,@rpath/libnlpnet." + major + ".dylib", "-Wl,-dead_strip_dylibs"}
	compiler := strings.Fields(cmp.Or(os.Getenv("CC"), "clang"))
	if b.zig != "" {
		compiler = b.zigCompiler()
		flags, err = append(flags, "-F"+scratch, "-L"+scratch), writeStubs(scratch)
	}
	first := filepath.Join(scratch, "first-"+b.processor+".o")
	processor := map[string]string{"amd64": "x86_64", "arm64": "arm64"}[b.processor]
	compile := slices.Concat(compiler, []string{"-arch", processor, oldest, "-O2", "-c", "capi/link/first.c", "-o", first})
	err = cmp.Or(err, os.MkdirAll(scratch, 0o777), b.execute(compile...))
	return append(externalFlags(flags...), "-extld", quoted(append(compiler, first)...)), err
}

// writeStubs stands in for Apple's SDK, of which zig has only libSystem. Go names three more libraries to
// the linker, but no code that calls them is reached, so their stubs are empty and the result loads none.
func writeStubs(folder string) (err error) {
	for _, name := range []string{"libresolv", "CoreFoundation.framework/CoreFoundation", "Security.framework/Security"} {
		err = errors.Join(err, writeLines(filepath.Join(folder, name+".tbd"),
			"--- !tapi-tbd", "tbd-version: 4", "targets: [ x86_64-macos, arm64-macos ]", "install-name: /unused/"+name, "..."))
	}
	return err
}

func writeLines(name string, lines ...string) error {
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return err
	}
	return os.WriteFile(name, []byte(strings.Join(lines, "\n")+"\n"), 0o666)
}
