//go:build !linux

package content

// isOpenForWriting cannot tell on this system.
func isOpenForWriting(string) bool { return false }
