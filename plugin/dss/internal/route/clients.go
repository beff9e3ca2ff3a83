// Package route finds the route lines that are for a client. It does no I/O.
package route

import (
	"fmt"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/language"

	"github.com/coredns-dss/dss/internal/dnsutil"
	"github.com/coredns-dss/dss/internal/ipaddr"
)

// Clients is one word before a route's "to". It has one of the three.
type Clients struct {
	Prefix netip.Prefix
	AS     uint32
	Area   string // one of an [Area]'s, or one of the two below
}

// The words for clients that are in no area.
const (
	Unknown = "unknown"
	Default = "default"
)

const continentPrefix = "continent:"

var asNumber = regexp.MustCompile(`^as\d+$`)

// ParseClients takes any letter case.
func ParseClients(text string) (Clients, error) {
	word := strings.ToLower(text)
	continent, isContinent := strings.CutPrefix(word, continentPrefix)
	switch {
	case word == Unknown || word == Default:
		return Clients{Area: word}, nil
	case isContinent && continents[continent] == "":
		return Clients{}, fmt.Errorf("expected the continent AF, AN, AS, EU, NA, OC or SA, found %q", text)
	case isContinent:
		return Clients{Area: word}, nil
	case asNumber.MatchString(word):
		number, err := strconv.ParseUint(word[2:], 10, 32)
		if err != nil || number == 0 {
			return Clients{}, fmt.Errorf("expected an AS number from 1 to 4294967295, found %q", text)
		}
		return Clients{AS: uint32(number)}, nil
	case dnsutil.LooksLikeAddress(word) && !strings.Contains(word, ","):
		return parsePrefix(text)
	}
	return parseArea(text)
}

func parsePrefix(text string) (Clients, error) {
	prefix, err := ipaddr.ParsePrefix(text)
	if written, _ := netip.ParsePrefix(text); err == nil && written.IsValid() && written != prefix {
		err = fmt.Errorf("%s has bits set beyond its length; write %s", text, prefix)
	}
	return Clients{Prefix: prefix}, err
}

func parseArea(text string) (Clients, error) {
	code, region, hasRegion := strings.Cut(text, "-")
	country, err := language.ParseRegion(code)
	if err != nil || len(code) != 2 || !country.IsCountry() || hasRegion && (region == "" || strings.Contains(region, ",")) {
		return Clients{}, fmt.Errorf("expected clients such as 192.0.2.0/24, AS64500, US-HI, DE, continent:EU, unknown or default, with spaces between them; found %q", text)
	}
	area := strings.ToLower(country.Canonicalize().String())
	if hasRegion {
		area = regionKey(area, region)
	}
	return Clients{Area: area}, nil
}

// IsRegion reports whether an area is a part of a country.
func IsRegion(area string) bool { return strings.Contains(area, "-") }

func regionKey(country, region string) string {
	return country + "-" + strings.ReplaceAll(strings.ToLower(region), " ", "_")
}

// Area is all the words for where a client is, the most specific first.
type Area []string

// NewArea takes what a database has: the codes of a continent and a country, and regions
// by code or by name, the widest first. Any may be empty.
func NewArea(continent, country string, regions []string) (area Area) {
	country = strings.ToLower(country)
	continent = strings.ToLower(continent)
	if country != "" {
		for _, region := range slices.Backward(regions) {
			area = append(area, regionKey(country, region))
		}
		area = append(area, country)
	}
	if continents[continent] == "" {
		continent = continentOf(country)
	}
	if continent != "" {
		area = append(area, continentPrefix+continent)
	}
	return area
}

// continents has the United Nations' number for each, of which Antarctica has none.
var continents = map[string]string{"af": "002", "an": "AQ", "as": "142", "eu": "150", "na": "003", "oc": "009", "sa": "005"}

func continentOf(country string) string {
	region, err := language.ParseRegion(country)
	if err != nil {
		return ""
	}
	// In this order, since the library counts Antarctica to Oceania.
	for _, continent := range slices.Sorted(maps.Keys(continents)) {
		if language.MustParseRegion(continents[continent]).Contains(region) {
			return continent
		}
	}
	return ""
}
