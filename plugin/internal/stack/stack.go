// Package stack lowers what a query's new goroutine pays for outgrowing its stack.
package stack

import "runtime"

// Grow has the stack grow now, for a query that would outgrow it anyway. That
// costs by the frame, and at the front of the chain there are few.
//
//go:noinline
func Grow() {
	var room [3072]byte // too much for a stack of 4 KiB, and little enough for one of 8
	runtime.KeepAlive(&room)
}
