package sockerr

import (
	"net/netip"
	"os"
	"syscall"
	"testing"
)

func TestEachSystemsOwnErrorsBlameNoMirror(t *testing.T) {
	const wsaHostUnreachable, wsaTimedOut = 10065, 10060
	for system, cases := range map[string]map[syscall.Errno]bool{
		"windows": {wsaNoBuffers: true, wsaAddressInUse: true, wsaAccess: true, wsaRefused: false, wsaReset: false, wsaHostUnreachable: false, wsaTimedOut: false},
		"linux":   {syscall.EMFILE: true, syscall.EACCES: true, syscall.ECONNREFUSED: false, syscall.EHOSTUNREACH: false},
	} {
		for errno, want := range cases {
			if got := codesOf(system).isLocal(os.NewSyscallError("connect", errno), netip.IPv4Unspecified(), func() bool { return true }); got != want {
				t.Errorf("%s, error %d: local = %v", system, errno, got)
			}
		}
	}
}
