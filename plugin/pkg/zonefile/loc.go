package zonefile

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/miekg/dns"
)

const locAngle = `(\d{1,3})(?: ([0-5]?\d)(?: ([0-5]?\d(?:\.\d{0,3})?))?)? `

var locText = regexp.MustCompile(`^` + locAngle + `([NS]) ` + locAngle + `([EW]) (\S+(?: \S+){0,3})$`)

// parseLOC reads the two angles itself, because miekg/dns wants seconds
// wherever there are minutes, and rounds them down. The rest is left to it.
func (p *rdataParser) parseLOC(data []token) (dns.RR, error) {
	text := joinTokens(data, false)
	m := locText.FindStringSubmatch(strings.ToUpper(text))
	if m == nil {
		return nil, fmt.Errorf("expected D [M [S]] N|S D [M [S]] E|W ALTITUDE [SIZE [HP [VP]]], found %.80q", text)
	}
	rr, err := p.library.parse(dns.TypeLOC, []token{{text: "0 N 0 E " + strings.ToLower(m[9])}}, p.library.origin)
	if err != nil {
		return nil, err
	}
	latitude, longitude := milliarcseconds(m[1:5]), milliarcseconds(m[5:9])
	if math.Abs(latitude) > 90*dns.LOC_DEGREES || math.Abs(longitude) > 180*dns.LOC_DEGREES {
		return nil, fmt.Errorf("%.80q is not on the globe", text)
	}
	loc := rr.(*dns.LOC)
	loc.Latitude, loc.Longitude = uint32(dns.LOC_EQUATOR+latitude), uint32(dns.LOC_PRIMEMERIDIAN+longitude)
	return loc, nil
}

// milliarcseconds reads degrees, minutes, seconds and the compass point.
func milliarcseconds(fields []string) float64 {
	seconds := 0.0
	for _, field := range fields[:3] {
		n, _ := strconv.ParseFloat(field, 64) // a field left out is 0
		seconds = seconds*60 + n
	}
	if fields[3] == "S" || fields[3] == "W" {
		seconds = -seconds
	}
	return math.Round(seconds * 1000)
}
