package update

import (
	"errors"
	"fmt"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/dss/internal/steering"
)

// applyMeasurement gives a mirror's round trips to each view that can use them.
// It fails if none can, with the first one's reason.
func applyMeasurement(m *dns.Msg, views []View, by facts.Signature) error {
	message, err := protocol.ReadMeasurement(m)
	if err != nil {
		return live.Refuse(dns.RcodeFormatError, "the measurement is malformed: "+err.Error())
	}
	failures := make([]error, len(views))
	for i, view := range views {
		failures[i] = learnIn(view, message, by)
	}
	if slices.Contains(failures, nil) {
		return nil
	}
	return failures[0]
}

func learnIn(view View, message protocol.Measurement, by facts.Signature) error {
	mirrors, isMirror := view.State().Identify(message.Addresses...)
	foreign := slices.IndexFunc(mirrors, func(m policy.Identity) bool { return !view.Keys.Grants(by.Key, m) })
	if foreign >= 0 {
		return live.NoGrant(by.Key, message.Addresses[foreign])
	}
	if !view.Steering().Active() {
		return live.Refuse(dns.RcodeRefused, view.Origin+" has no use for measurements; add `policy fastest` to the Corefile")
	}
	if !isMirror {
		return live.Refuse(dns.RcodeRefused, fmt.Sprintf("%s is no mirror in %s", message.Addresses[0], view.Origin))
	}
	err := view.Steering().Learn(message.Addresses, message.Measurements, by)
	if errors.Is(err, steering.ErrReplayed) {
		return live.Refuse(dns.RcodeBadTime, err.Error())
	}
	if err != nil {
		return live.Refuse(dns.RcodeRefused, err.Error())
	}
	return nil
}
