package main

// #include "host.h"
import "C"

import (
	"errors"
	"unsafe"

	"nlpnet/core/app"
	"nlpnet/core/model"
)

func (h *handle) isWater() bool { return h.file != nil && h.file.Water != nil }

// withWater is with for a body that needs a water network, and the text of one argument that may not be null.
func withWater(key C.uintptr_t, name string, argument *C.char, body func(h *handle, w *app.Water, text string) error) C.int {
	return with(key, func(h *handle) error {
		if !h.isWater() {
			return errors.New("the problem is not a water network; call nlpnet_read on an .inp file first")
		}
		var in arguments
		text := in.text(name, argument)
		if in.err != nil {
			return in.err
		}
		return body(h, h.file.Water, text)
	})
}

//export goWaterEdit
func goWaterEdit(key C.uintptr_t, edit, id, properties *C.char) C.int {
	return withWater(key, "edit", edit, func(_ *handle, w *app.Water, edit string) error {
		return w.Edit(edit, C.GoString(id), []byte(C.GoString(properties)))
	})
}

//export goWaterGet
func goWaterGet(key C.uintptr_t, part, id *C.char, capacity C.int64_t, out *C.char, length *C.int64_t) C.int {
	return withWater(key, "part", part, func(_ *handle, w *app.Water, part string) error {
		content, err := w.Get(part, C.GoString(id))
		if err != nil {
			return err
		}
		return deliver([][]byte{content, {0}}, capacity, unsafe.Pointer(out), length)
	})
}

//export goWaterStudy
func goWaterStudy(key C.uintptr_t, study, arguments *C.char, status *C.int) C.int {
	return withWater(key, "study", study, func(h *handle, w *app.Water, study string) error {
		return h.run(func(options *model.Options) (*model.Result, error) {
			return h.keep(w.Study(study, []byte(C.GoString(arguments)), options))
		}, h.options.WarmStart, status)
	})
}

//export goWaterWrite
func goWaterWrite(key C.uintptr_t, path *C.char) C.int {
	return withWater(key, "path", path, func(_ *handle, w *app.Water, path string) error { return w.Network.Write(path) })
}

func (h *handle) setWaterStart(flows, heads *C.double) error {
	in, network := h.arguments(), h.file.Water.Network
	warm := &model.Result{X: in.reals("x", flows, len(network.Links)), Potentials: in.reals("potentials", heads, len(network.Nodes))}
	return in.commit(func() { h.options.WarmStart = warm })
}
