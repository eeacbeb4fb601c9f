//go:build !linux

package linalg

func adviseHuge(_, _ uintptr) {}

func advisePopulate(_, _ uintptr) {}

func adviseSmall(_, _ uintptr) {}
