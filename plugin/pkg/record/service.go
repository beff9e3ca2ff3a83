package record

import (
	"fmt"
	"strconv"
	"strings"
)

// Protocol is an IP protocol number.
type Protocol uint16

// The protocols that can be probed.
const (
	ICMP Protocol = 1
	TCP  Protocol = 6
	UDP  Protocol = 17
)

var protocols = map[string]Protocol{"icmp": ICMP, "tcp": TCP, "udp": UDP}

// ports is built in, not read from /etc/services, so that every host reads a
// zone alike. Names may be added, never changed.
var ports = map[string]uint16{
	"echo": 7, "ftp": 21, "ssh": 22, "telnet": 23, "smtp": 25, "whois": 43, "dns": 53, "domain": 53,
	"tftp": 69, "gopher": 70, "http": 80, "www": 80, "kerberos": 88, "pop3": 110, "nntp": 119,
	"ntp": 123, "imap": 143, "snmp": 161, "ldap": 389, "https": 443, "smtps": 465, "submissions": 465,
	"rtsp": 554, "submission": 587, "ldaps": 636, "domain-s": 853, "rsync": 873, "ftps": 990,
	"imaps": 993, "pop3s": 995, "mqtt": 1883, "nfs": 2049, "mysql": 3306, "sip": 5060, "sips": 5061,
	"xmpp-client": 5222, "postgresql": 5432, "amqp": 5672, "redis": 6379, "http-alt": 8080, "git": 9418,
}

// String returns the protocol's name, or its number if it has none.
func (p Protocol) String() string {
	for name, known := range protocols {
		if known == p {
			return strings.ToUpper(name)
		}
	}
	return strconv.Itoa(int(p))
}

// Service is a record's PROTOCOL and PORT. The zero Service names none.
type Service struct {
	Protocol Protocol
	Port     uint16
}

// String returns the form that [ParseService] reads, such as "tcp/443".
func (s Service) String() string {
	return strings.ToLower(s.Protocol.String()) + "/" + strconv.Itoa(int(s.Port))
}

// ParseService reads "tcp/443", "udp/dns" or "icmp", in any case. The empty
// string gives the zero Service.
func ParseService(text string) (Service, error) {
	if text == "" {
		return Service{}, nil
	}
	protocolText, portText, hasPort := strings.Cut(text, "/")
	protocol, err := parseProtocol(protocolText)
	if err == nil && !hasPort && protocol == ICMP {
		return Service{Protocol: ICMP}, nil
	}
	if err != nil || !hasPort {
		return Service{}, fmt.Errorf("service %q: expected PROTOCOL/PORT, such as tcp/443", text)
	}
	port, err := parsePort(portText)
	if err != nil {
		return Service{}, fmt.Errorf("service %q: %w", text, err)
	}
	return Service{protocol, port}, nil
}

func parseProtocol(text string) (Protocol, error) {
	if p, ok := protocols[strings.ToLower(text)]; ok {
		return p, nil
	}
	n, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return 0, fmt.Errorf("expected ICMP, TCP, UDP or a number from 0 to 65535, found %q", text)
	}
	return Protocol(n), nil
}

func parsePort(text string) (uint16, error) {
	if port, ok := ports[strings.ToLower(text)]; ok {
		return port, nil
	}
	n, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return 0, fmt.Errorf("expected a port from 0 to 65535 or a well-known name such as https, found %q", text)
	}
	return uint16(n), nil
}
