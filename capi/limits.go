package main

// #include "host.h"
import "C"

import (
	"errors"

	"nlpnet/core/model"
)

var errNoNetwork = errors.New("the problem has no network; call nlpnet_set_network first")

// withNetwork changes a part of the network.
func withNetwork(key C.uintptr_t, change func(h *handle, in *arguments, network *model.Network)) C.int {
	return withParts(key, func(h *handle) error {
		if h.problem.Network == nil {
			return errNoNetwork
		}
		in, changed := h.arguments(), *h.problem.Network
		change(h, &in, &changed)
		return in.commit(func() { h.problem.Network = &changed })
	})
}

//export goSetSupply
func goSetSupply(key C.uintptr_t, supply *C.double) C.int {
	return withNetwork(key, func(h *handle, in *arguments, network *model.Network) {
		network.Supply, network.MostSupply = in.reals("supply", supply, h.nodes()), nil
	})
}

//export goSetSupplyRange
func goSetSupplyRange(key C.uintptr_t, least, most *C.double) C.int {
	return withNetwork(key, func(h *handle, in *arguments, network *model.Network) {
		network.Supply, network.MostSupply = in.reals("least", least, h.nodes()), in.reals("most", most, h.nodes())
	})
}

//export goSetGains
func goSetGains(key C.uintptr_t, gain *C.double) C.int {
	return withNetwork(key, func(h *handle, in *arguments, network *model.Network) {
		network.Gain = in.optionalReals("gain", gain, h.variables)
	})
}

//export goSetThroughput
func goSetThroughput(key C.uintptr_t, most *C.double) C.int {
	return withNetwork(key, func(h *handle, in *arguments, network *model.Network) {
		network.Throughput = in.optionalReals("most", most, h.nodes())
	})
}

//export goSetReference
func goSetReference(key C.uintptr_t, count C.int64_t, nodes *C.int64_t) C.int {
	return withNetwork(key, func(h *handle, in *arguments, network *model.Network) {
		network.Reference = in.indices("nodes", nodes, in.size("count", count), h.nodes(), "nodes")
		if count == 0 {
			network.Reference = nil
		}
	})
}
