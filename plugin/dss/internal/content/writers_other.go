//go:build !linux

package zone

// isOpenForWriting cannot tell on this system.
func isOpenForWriting(string) bool { return false }
