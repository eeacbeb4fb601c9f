package flow

import (
	"errors"
	"slices"

	"nlpnet/core/internal/linalg"
	"nlpnet/core/internal/linalg/laplacian"
	"nlpnet/core/internal/method"
	"nlpnet/core/internal/run"
	"nlpnet/core/model"
)

// bytesPerArc and bytesPerNode bound this package's own arrays.
const bytesPerArc, bytesPerNode = 220, 100

// workspace is all that depends on the problem's structure alone, and so lasts between solves.
type workspace struct {
	linearSolver string
	network      *model.Network // with its outlets bypassed; nil between solves
	net          *layout
	supply       []float64
	jacobian     *jacobian // nil if there are no side rows
	point        *point
	step         *step
	active       *activeSet
	system       system // nil until it is analysed
}

// workspaceFor returns the task's cached workspace, or a new one.
func workspaceFor(task *method.Task) (_ *workspace, err error) {
	kept := run.Kept[*workspace](task.Cache)
	found := findOutlets(task)
	network := found.bypass()
	if w := *kept; w != nil && w.linearSolver == task.Options.LinearSolver && (w.net.gain == nil) == (network.Gain == nil) &&
		slices.Equal(w.net.outlets.loops, found.loops) {
		w.network, w.net.outlets = network, found
		return w, nil
	}
	bytes := bytesPerArc*int64(len(network.Tail)) + bytesPerNode*int64(len(network.Supply))
	if err := task.Limits.Reserve("the network barrier", bytes); err != nil {
		return nil, err
	}
	var rows *jacobian
	if len(task.Problem.RowLower) > 0 {
		rows, err = newJacobian(task.Functions.JacobianPattern(), task.Functions.LinearRows(), len(network.Tail), task.Limits)
		if err != nil {
			return nil, err
		}
	}
	net, err := newLayout(network, rows, task.Monitor.Poll)
	if err != nil {
		return nil, err
	}
	net.outlets = found
	*kept = &workspace{
		linearSolver: task.Options.LinearSolver, network: network, net: net, supply: net.nodeArray(), jacobian: rows,
		point: newPoint(net), step: newStep(net), active: new(activeSet),
	}
	return *kept, task.Monitor.Poll()
}

// systemFor returns the Newton system, which it analyses unless an earlier solve has.
func (w *workspace) systemFor(limits linalg.Limits) (_ system, err error) {
	if w.system == nil {
		w.system, err = newSystem(w.net, w.jacobian, laplacian.FormNamed(w.linearSolver), limits)
	} else {
		w.system.setLimits(limits)
	}
	if _, tooLarge := errors.AsType[*linalg.MemoryError](err); tooLarge && w.jacobian != nil {
		err = errUnsuited // the indefinite form may fit
	}
	return w.system, err
}

// release leaves the workspace fit for the cache: with nothing spread, and nothing of the caller's.
func (w *workspace) release() {
	w.network, w.net.outlets.stated = nil, nil
	w.net.discardOutflows()
	if w.system != nil {
		w.system.setLimits(linalg.Limits{})
	}
}
