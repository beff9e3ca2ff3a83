package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/fastest"
)

const (
	// typeMeasurement is the code after DSS's, in the private range too.
	typeMeasurement = TypeDSS + 1
	// MaxNetworks is how many one message has at most.
	MaxNetworks = 4096

	version = 1
	// unitsPerMillisecond gives round trips from 0.1 ms to 6.5 s in two bytes.
	unitsPerMillisecond = 10
	roundTripLen        = 2
)

// Measurement is what one machine has measured.
type Measurement struct {
	Addresses    []netip.Addr // one, or one of each family with IPv4 first
	Measurements []fastest.Measurement
}

// Update returns the message as an RFC 2136 update that changes no zone: its
// update section is empty, and its prerequisite holds on no other server.
func (m Measurement) Update(zone string) *dns.Msg {
	update := new(dns.Msg).SetUpdate(zone)
	RequireWholeZone(update)
	update.Extra = []dns.RR{rawRR(WholeZone(zone), typeMeasurement, m.pack())}
	return update
}

func (m Measurement) pack() []byte {
	b := []byte{version, byte(len(m.Addresses))}
	for _, address := range m.Addresses {
		b = append(b, byte(address.BitLen()/8))
		b = append(b, address.AsSlice()...)
	}
	for _, one := range m.Measurements {
		network := fastest.NetworkBytes(one.Network)
		units := min(max(math.Round(one.RoundTrip*unitsPerMillisecond), 1), math.MaxUint16)
		b = append(b, byte(len(network)))
		b = append(b, network...)
		b = binary.BigEndian.AppendUint16(b, uint16(units))
	}
	return b
}

func isOurs(rr dns.RR) bool { return rr.Header().Rrtype == typeMeasurement }

// IsMeasurement reports whether an update is a measurement.
func IsMeasurement(update *dns.Msg) bool { return slices.ContainsFunc(update.Extra, isOurs) }

// ReadMeasurement takes an update for which [IsMeasurement] is true.
func ReadMeasurement(update *dns.Msg) (Measurement, error) {
	i := slices.IndexFunc(update.Extra, isOurs)
	if len(update.Ns) > 0 || slices.ContainsFunc(update.Extra[i+1:], isOurs) {
		return Measurement{}, errors.New("it must be one record, in a message that updates nothing")
	}
	return unpack(dataOf(update.Extra[i], typeMeasurement))
}

func unpack(data []byte) (m Measurement, err error) {
	if len(data) < 2 || data[0] != version {
		return m, fmt.Errorf("expected version %d and the number of addresses; is the agent newer than the server?", version)
	}
	rest := data[2:]
	for i := range data[1] {
		var field []byte
		field, rest = cutSized(rest)
		address, ok := netip.AddrFromSlice(field)
		if !ok {
			return Measurement{}, fmt.Errorf("address %d: expected 4 or 16 bytes", i+1)
		}
		m.Addresses = append(m.Addresses, address)
	}
	isPair := len(m.Addresses) == 2 && m.Addresses[0].Is4() && m.Addresses[1].Is6()
	if len(m.Addresses) != 1 && !isPair {
		return Measurement{}, errors.New("expected one address, or an IPv4 and an IPv6 address")
	}
	if m.Measurements, err = unpackMeasurements(rest); err != nil {
		return Measurement{}, err
	}
	return m, nil
}

func unpackMeasurements(rest []byte) ([]fastest.Measurement, error) {
	var measurements []fastest.Measurement
	for number := 1; len(rest) > 0; number++ {
		var field []byte
		field, rest = cutSized(rest)
		network := fastest.NetworkFrom(field)
		switch {
		case number > MaxNetworks:
			return nil, fmt.Errorf("it has more than %d networks", MaxNetworks)
		case !network.IsValid():
			return nil, fmt.Errorf("network %d: expected the 3 bytes of a /24 or the 6 of a /48", number)
		case len(rest) < roundTripLen || binary.BigEndian.Uint16(rest) == 0:
			return nil, fmt.Errorf("network %d, %s: expected a round trip of more than 0", number, network)
		}
		roundTrip := float64(binary.BigEndian.Uint16(rest)) / unitsPerMillisecond
		measurements = append(measurements, fastest.Measurement{Network: network, RoundTrip: roundTrip})
		rest = rest[roundTripLen:]
	}
	return measurements, nil
}

// cutSized reads a length byte and so many bytes. It returns nothing if they are not there.
func cutSized(data []byte) (field, rest []byte) {
	if len(data) == 0 || len(data) <= int(data[0]) {
		return nil, nil
	}
	end := 1 + int(data[0])
	return data[1:end], data[end:]
}
