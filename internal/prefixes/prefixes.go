// Package prefixes reads what may be one address or a range of them.
package prefixes

import (
	"fmt"
	"net/netip"
)

// Parse reads a CIDR range, or an address as the range that holds only it.
func Parse(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		return address.Prefix(address.BitLen())
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return netip.Prefix{}, fmt.Errorf("expected an IP address or a CIDR range, found %q", text)
	}
	return prefix.Masked(), nil
}
