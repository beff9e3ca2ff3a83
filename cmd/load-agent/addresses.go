package main

import (
	"fmt"
	"net/netip"
	"slices"
)

// addressesIn returns the addresses that --address stands for. A prefix stands for
// this host's addresses in it, so that all members of a pool can have the same settings.
func addressesIn(wanted []netip.Prefix, listOwn func() ([]netip.Addr, error)) ([]netip.Addr, error) {
	var addresses []netip.Addr
	for _, prefix := range wanted {
		if prefix.IsSingleIP() {
			addresses = append(addresses, prefix.Addr())
			continue
		}
		own, err := listOwn()
		if err != nil {
			return nil, err
		}
		inside := slices.DeleteFunc(own, func(a netip.Addr) bool { return !prefix.Contains(a) })
		if len(inside) == 0 {
			return nil, fmt.Errorf("--address: this host has no address in %s; behind NAT, give the public address itself", prefix)
		}
		addresses = append(addresses, inside...)
	}
	return addresses, nil
}
