package main

// ballast is never touched, so it takes no memory. It counts as live, which makes the collector run less often in a loop of small solves.
var ballast []byte

const ballastBytes = 6 << 20

func init() { ballast = make([]byte, ballastBytes) }
