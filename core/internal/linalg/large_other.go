//go:build !linux

package linalg

func adviseHuge(_, _ uintptr) {}
