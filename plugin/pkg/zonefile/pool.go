package zonefile

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Pool is a DSS line with a prefix for its ADDRESS. It is no record: an address
// in the prefix gets one from a server, once its agent has reported.
type Pool struct {
	Prefix netip.Prefix
	Fields record.DSS // Address is the prefix's first
}

// cutPrefix returns the prefix in a line's ADDRESS, if there is one, and leaves
// a plain address in its place.
func cutPrefix(fields []string) (netip.Prefix, error) {
	if len(fields) == 0 || !strings.Contains(fields[0], "/") {
		return netip.Prefix{}, nil
	}
	prefix, err := netip.ParsePrefix(fields[0])
	if err != nil || prefix.Addr().Is4In6() {
		return prefix, fmt.Errorf("ADDRESS: expected a pool's prefix, such as 192.0.2.64/26, found %q", fields[0])
	}
	if prefix != prefix.Masked() {
		return prefix, fmt.Errorf("ADDRESS: %s has bits set beyond its length; write %s for a pool, or %s for one mirror",
			prefix, prefix.Masked(), prefix.Addr())
	}
	fields[0] = prefix.Addr().String()
	return prefix, nil
}

func (name *dssName) addPool(pool Pool, at position) error {
	for i, other := range name.pools {
		if other.Prefix == pool.Prefix && other.Fields.Service == pool.Fields.Service {
			return fmt.Errorf("DSS ADDRESS, PROTOCOL and PORT: %s %s already has a line, at %s", pool.Prefix, pool.Fields.Service, name.poolPlaces[i])
		}
	}
	name.pools = append(name.pools, pool)
	name.poolPlaces = append(name.poolPlaces, at)
	return nil
}
