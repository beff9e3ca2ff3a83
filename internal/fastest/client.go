package fastest

import (
	"encoding/binary"
	"math"
	"net/netip"

	"github.com/cespare/xxhash/v2"
)

// Client is an address, and what is known of it before anything is measured.
type Client struct {
	Address netip.Addr
	Place   Place
	AS      uint32
	Area    uint32 // the locator's number for its country and region, or 0
	// InDatabase is set if a database gave the AS or the place.
	InDatabase bool
	// IsVague is set if that place is only a country's or a region's centre.
	IsVague bool
	// IsAmbiguous is set for a private address of another network than ours, to which no measurement applies.
	IsAmbiguous bool
}

// Locator tells where an address is. It must be safe for concurrent use.
type Locator func(netip.Addr) Client

// NetworkOf returns the /24 or /48 of an address, which is what mirrors measure.
func NetworkOf(address netip.Addr) netip.Prefix { return prefixOf(address, 24, 48) }

func prefixOf(address netip.Addr, bits4, bits6 int) netip.Prefix {
	if address.Is4() {
		return netip.PrefixFrom(address, bits4).Masked()
	}
	return netip.PrefixFrom(address, bits6).Masked()
}

// neighbourhood names the networks that probably have the same round trips.
type neighbourhood uint64

// neighbourhood is the client's AS and place, or without a database that knows its city, its
// covering /16 or /32 and place.
func (c Client) neighbourhood() neighbourhood {
	var key [32]byte
	for i, part := range [...]uint32{c.AS, math.Float32bits(c.Place.x), math.Float32bits(c.Place.y), math.Float32bits(c.Place.z)} {
		binary.BigEndian.PutUint32(key[4*i:], part)
	}
	if !c.InDatabase || c.IsVague {
		cover := prefixOf(c.Address, 16, 32).Addr().As16()
		copy(key[16:], cover[:])
	}
	return neighbourhood(xxhash.Sum64(key[:]))
}
