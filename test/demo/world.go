package main

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
)

// steeredName has the same mirrors as name, and gives each client one of them.
const steeredName = "get.example.com"

type city struct{ name, position, addresses string }

// The clients' networks are only named in queries. Nothing is sent to them.
var (
	mirrorCities = []city{{"Frankfurt", "50.11 8.68", "127.0.0.1"}, {"New York", "40.71 -74.01", "127.0.0.2"}, {"Sydney", "-33.87 151.21", "127.0.0.3"}}
	clientCities = []city{{"Paris", "48.86 2.35", "192.0.2.0/24"}, {"Chicago", "41.88 -87.63", "198.51.100.0/24"}, {"Melbourne", "-37.81 144.96", "203.0.113.0/24"}}
)

func steeringOptions() string {
	options := "steer auto " + steeredName + "\npolicy fastest\n"
	for _, c := range slices.Concat(mirrorCities, clientCities) {
		options += fmt.Sprintf("place %s %s\n", c.position, c.addresses)
	}
	return options
}

// showWorld has the first mirror fill up.
func (s *stage) showWorld() error {
	fmt.Printf("%-18s  %-11s %-11s %s\n", "A client in", clientCities[0].name, clientCities[1].name, clientCities[2].name)
	if err := s.showChoices("is sent to"); err != nil {
		return err
	}
	if err := s.mirrors[0].setClients(capacity); err != nil {
		return err
	}
	if err := s.showChoices(mirrorCities[0].name + " is full"); err != nil {
		return err
	}
	return s.showCommand("explain", steeredName, clientCities[0].addresses, "--status", s.status)
}

func (s *stage) showChoices(title string) error {
	if err := s.wait(settle); err != nil {
		return err
	}
	var chosen []string
	for _, client := range clientCities {
		mirror, err := s.mirrorFor(netip.MustParsePrefix(client.addresses))
		if err != nil {
			return s.withLog(err)
		}
		chosen = append(chosen, mirror)
	}
	fmt.Printf("%-18s  %-11s %-11s %s\n", title, chosen[0], chosen[1], chosen[2])
	return nil
}

// mirrorFor asks as a client's resolver would, and returns the mirror's city.
func (s *stage) mirrorFor(subnet netip.Prefix) (string, error) {
	option := &dns.EDNS0_SUBNET{Code: dns.EDNS0SUBNET, Family: 1, SourceNetmask: uint8(subnet.Bits()), Address: subnet.Addr().AsSlice()}
	query := new(dns.Msg).SetQuestion(steeredName+".", dns.TypeA).SetEdns0(lookup.BufferSize, false)
	query.IsEdns0().Option = []dns.EDNS0{option}
	reply, _, err := new(dns.Client).ExchangeContext(s.ctx, query, s.server)
	if err != nil {
		return "", err
	}
	for _, address := range lookup.Read(reply).Addresses {
		if i := slices.IndexFunc(mirrorCities, func(c city) bool { return c.addresses == address.String() }); i >= 0 {
			return mirrorCities[i].name, nil
		}
	}
	return "", fmt.Errorf("%s got no mirror", subnet)
}
