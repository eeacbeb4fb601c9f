package main

import "runtime"

const ballastBytes = 6 << 20

// ballast is never touched, so it takes no memory. It counts as live, which makes the collector run less often in a loop of small solves.
var ballast = make([]byte, ballastBytes)

func init() { runtime.KeepAlive(ballast) }
