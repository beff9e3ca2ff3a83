package dss

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/coredns/caddy"

	"github.com/coredns-dss/dss/internal/fastest"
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
	if len(args) < 3 {
		return corefile.Expected("LATITUDE LONGITUDE ADDRESS|CIDR...", args)
	}
	place, ok := fastest.PlaceAt(number(args[0]), number(args[1]))
	if !ok {
		return corefile.Expected("a latitude from -90 to 90 and a longitude from -180 to 180, such as 50.11 8.68", args[:2])
	}
	return giveTo(&l.config.Steering.Places, args[2:], place)
}

func (l line) addWeight(args []string) error {
	if len(args) < 2 {
		return corefile.Expected("WEIGHT ADDRESS|CIDR...", args)
	}
	weight := number(args[0])
	if math.IsNaN(weight) || weight < minWeight || weight > maxWeight {
		return corefile.Expected("a number from 0.001 to 1000000; to take a mirror out, drain it", args[:1])
	}
	return giveTo(&l.config.Policy.Weights, args[1:], weight)
}

func (l line) addMaxShare(args []string) error {
	if len(args) < 2 {
		return corefile.Expected("PERCENT ADDRESS|CIDR...", args)
	}
	digits, hasSign := strings.CutSuffix(args[0], "%")
	percent := number(digits)
	mayBeFraction := !hasSign && percent <= 1
	if math.IsNaN(percent) || percent < minMaxShare || percent > 100 || mayBeFraction {
		return corefile.Expected("a percentage from 0.1% to 100%, such as 10%; to take a mirror out, drain it", args[:1])
	}
	l.needFastest(l.c, "max_share")
	return giveTo(&l.config.Policy.MaxShares, args[1:], percent/100)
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

// giveTo gives a value to addresses and ranges that have no other yet.
func giveTo[Value comparable](values *map[netip.Prefix]Value, args []string, value Value) error {
	prefixes, err := corefile.Prefixes(args)
	if err != nil {
		return err
	}
	if *values == nil {
		*values = map[netip.Prefix]Value{}
	}
	for i, prefix := range prefixes {
		if earlier, ok := (*values)[prefix]; ok && earlier != value {
			return fmt.Errorf("%s already has another", args[i])
		}
		(*values)[prefix] = value
	}
	return nil
}

// warnOfIdleOptions names the options that do nothing without another.
func (s *corefileZone) warnOfIdleOptions() {
	policy := &s.config.Policy
	if !policy.Fastest && (len(s.config.Steering.Databases)+len(s.config.Steering.Places) > 0) {
		log.Warningf("%s: geoip and place have no effect without `policy fastest`", s.config.Origin)
	}
	if !policy.Steered.Any() && (policy.Fastest || len(policy.Weights) > 0) {
		log.Warningf("%s: policy, weight and max_share have no effect without steer; add `steer auto`, or `steer 1` under policy headroom", s.config.Origin)
	}
}
