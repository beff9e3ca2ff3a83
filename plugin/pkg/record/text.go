package record

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// FieldCount is the number of fields in a complete DSS line.
const FieldCount = 12

var fieldNames = [FieldCount]string{
	"ADDRESS", "PRIORITY", "LOAD", "IMPACT", "REQUEST", "INTERVAL",
	"PROTOCOL", "PORT", "TIME", "REFRESH", "TIMEOUT", "FLAGS",
}

// String returns all twelve fields as a zone file has them.
func (d DSS) String() string {
	return fmt.Sprintf("%s %d %d %d %d %d %s %d %d %d %d %s", d.Address, d.Priority, d.Load, d.Impact,
		d.Request, d.Interval, d.Service.Protocol, d.Service.Port, d.Time, d.Refresh, d.Timeout, d.Flags)
}

// Parse reads the fields of a DSS line. Fields left off the end come from
// inherit; if that is nil, all twelve are required. An error names the field.
func Parse(fields []string, inherit *DSS) (DSS, error) {
	var d DSS
	if inherit != nil {
		d = *inherit
	}
	for i, text := range fields[:min(len(fields), FieldCount)] {
		if err := d.setField(i, text); err != nil {
			return DSS{}, fmt.Errorf("%s: %w", fieldNames[i], err)
		}
	}
	switch n := len(fields); {
	case n > FieldCount:
		return DSS{}, fmt.Errorf("FLAGS: expected the line to end here, found %q; join flags with commas", fields[FieldCount])
	case n == 0:
		return DSS{}, fmt.Errorf("ADDRESS: missing; expected %s", strings.Join(fieldNames[:], " "))
	case n < FieldCount && inherit == nil:
		return DSS{}, fmt.Errorf("%s: missing; a name's first DSS line needs all %d fields (%s), found %d",
			fieldNames[n], FieldCount, strings.Join(fieldNames[:], " "), n)
	}
	return d, nil
}

func (d *DSS) setField(i int, text string) (err error) {
	switch fieldNames[i] {
	case "ADDRESS":
		d.Address, err = parseAddress(text)
	case "PRIORITY":
		d.Priority, err = parseByte(text)
	case "LOAD":
		d.Load, err = parseByte(text)
	case "IMPACT":
		d.Impact, err = parseByte(text)
	case "REQUEST":
		d.Request, err = parseByte(text)
	case "INTERVAL":
		d.Interval, err = parseMilliseconds(text)
	case "PROTOCOL":
		d.Service.Protocol, err = parseProtocol(text)
	case "PORT":
		d.Service.Port, err = parsePort(text)
	case "TIME":
		d.Time, err = parseMilliseconds(text)
	case "REFRESH":
		d.Refresh, err = parseMilliseconds(text)
	case "TIMEOUT":
		d.Timeout, err = parseMilliseconds(text)
	case "FLAGS":
		d.Flags, err = parseFlags(text)
	}
	return err
}

func parseAddress(text string) (netip.Addr, error) {
	address, err := netip.ParseAddr(text)
	if err != nil || address.Zone() != "" {
		return netip.Addr{}, fmt.Errorf("expected the mirror's IPv4 or IPv6 address, as in its A or AAAA record, found %q", text)
	}
	return address, nil
}

func parseByte(text string) (uint8, error) {
	n, err := strconv.ParseUint(text, 10, 8)
	if err != nil {
		return 0, fmt.Errorf("expected a whole number from 0 to 255, found %q", text)
	}
	return uint8(n), nil
}

func parseMilliseconds(text string) (uint16, error) {
	n, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return 0, fmt.Errorf("expected milliseconds from 0 to 65535, without a unit, found %q", text)
	}
	return uint16(n), nil
}
