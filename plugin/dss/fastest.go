package dss

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/coredns/caddy"

	"github.com/coredns-dss/dss/internal/coordinates"
	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/internal/ipaddr"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/internal/corefile"
)

// The bounds on a weight keep every share a number.
const minWeight, maxWeight = 0.001, 1e6

// minMaxShare is in percent.
const minMaxShare = 0.1

func (l line) addDatabases(args []string) error {
	if len(args) == 0 {
		return corefile.Expected("FILE...", args)
	}
	l.config.Policy.HasDatabases = true
	for _, arg := range args {
		path, err := corefile.Path(l.c, arg)
		if err != nil {
			return err
		}
		if !slices.Contains(l.config.Steering.Databases, path) {
			l.config.Steering.Databases = append(l.config.Steering.Databases, path)
		}
	}
	return nil
}

func (l line) addPlace(args []string) error {
	place, targets, err := cutPlace(args)
	if err != nil {
		return err
	}
	if err := giveTo(l, "place", &l.config.Policy.Places, targets, place); err != nil {
		return err
	}
	if l.config.Steering.Places == nil {
		l.config.Steering.Places = map[netip.Prefix]fastest.Place{}
	}
	for _, arg := range corefile.List(targets) {
		if prefix, err := ipaddr.ParsePrefix(arg); err == nil { // which may be clients'
			l.config.Steering.Places[prefix] = place
		}
	}
	return nil
}

// cutPlace reads the most words at the start that make coordinates, and returns the others.
func cutPlace(args []string) (_ fastest.Place, rest []string, err error) {
	const mostWords = 9 // as in 50° 6' 36" N , 8° 40' 48" E
	for count := min(len(args)-1, mostWords); count > 0; count-- {
		if latitude, longitude, ok := coordinates.Parse(strings.Join(args[:count], " ")); ok {
			place, _ := fastest.PlaceAt(latitude, longitude)
			return place, args[count:], nil
		}
	}
	if len(args) < 3 {
		return fastest.Place{}, nil, corefile.Expected("LATITUDE LONGITUDE NAME|ADDRESS|CIDR...", args)
	}
	return fastest.Place{}, nil, corefile.Expected("a latitude from -90 to 90 and a longitude from -180 to 180, such as 50.11 8.68", args[:2])
}

func (l line) addWeight(args []string) error {
	if len(args) < 2 {
		return corefile.Expected("WEIGHT NAME|ADDRESS|CIDR...", args)
	}
	weight := number(args[0])
	if math.IsNaN(weight) || weight < minWeight || weight > maxWeight {
		return corefile.Expected("a number from 0.001 to 1000000; to take a mirror out, drain it", args[:1])
	}
	return giveTo(l, "weight", &l.config.Policy.Weights, args[1:], weight)
}

func (l line) addMaxShare(args []string) error {
	if len(args) < 2 {
		return corefile.Expected("PERCENT NAME|ADDRESS|CIDR...", args)
	}
	digits, hasSign := strings.CutSuffix(args[0], "%")
	percent := number(digits)
	mayBeFraction := !hasSign && percent <= 1
	if math.IsNaN(percent) || percent < minMaxShare || percent > 100 || mayBeFraction {
		return corefile.Expected("a percentage from 0.1% to 100%, such as 10%; to take a mirror out, drain it", args[:1])
	}
	l.needFastest(l.c, "max_share")
	return giveTo(l, "max_share", &l.config.Policy.MaxShares, args[1:], percent/100)
}

// needFastest keeps an error for the line at hand, since a later line or block may set the policy.
func (s *corefileZone) needFastest(c *caddy.Controller, option string) {
	s.withoutFastest = c.Errf("%s needs `policy fastest`", option)
}

// number returns NaN for a text that is none.
func number(text string) float64 {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return math.NaN()
	}
	return value
}

// giveTo gives a value to mirrors that have no other yet.
func giveTo[Value comparable](l line, option string, values *map[policy.Selector]Value, args []string, value Value) error {
	if *values == nil {
		*values = map[policy.Selector]Value{}
	}
	for _, arg := range corefile.List(args) {
		selectors, err := l.mirrors(option, []string{arg})
		if err != nil {
			return err
		}
		for _, s := range selectors {
			if earlier, ok := (*values)[s]; ok && earlier != value {
				return fmt.Errorf("%s already has another", arg)
			}
			(*values)[s] = value
		}
	}
	return nil
}

// findIdleOptions names the options that do nothing without another.
func (s *corefileZone) findIdleOptions() {
	policy := &s.config.Policy
	if !policy.Fastest && (len(s.config.Steering.Databases)+len(policy.Places) > 0) {
		s.warn("geoip and place have no effect without `policy fastest`")
	}
	if !policy.Steered.Any() && (policy.Fastest || len(policy.Weights) > 0) {
		s.warn("policy, weight, max_share and route have no effect without steer; add `steer auto`, or `steer 1` under policy headroom")
	}
}
