package check

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

const (
	defaultTimeout = 5 * time.Second
	// batchSize is how many targets are tried at one moment. A fault of ours then makes them
	// all suspect together, and the one whose turn would have come last does not get all clients.
	batchSize = 32
)

var webPorts = map[string]uint16{"http": 80, "https": 443}

// Target is one thing to probe. It has a URL or a service.
type Target struct {
	Address        netip.Addr
	Service        record.Service
	URL            string
	Statuses, Body string // as in [policy.Check]
	IsDated        bool   // the response has the time of the content
}

// Job is a target, with every record that its verdict is for.
type Job struct {
	Target
	Interval, Timeout time.Duration
	Records           []facts.RecordID
	phase             float64 // the part of an interval that spreads the batches out
}

// Jobs returns one job for each target, however many names share it.
func Jobs(names []*zonefile.Name, p *policy.Policy) map[Target]*Job {
	jobs := map[Target]*Job{}
	var inOrder []*Job
	for _, name := range names {
		rule := p.CheckFor(name.Owner)
		if rule == nil {
			continue
		}
		interval := cmp.Or(rule.Interval, p.CheckInterval)
		for _, m := range name.Mirrors {
			target := Target{Address: m.Address, Service: m.Service}
			if rule.Scheme != "" {
				target = Target{Address: m.Address, URL: webURL(name, m.Address, rule), Statuses: rule.Statuses, Body: rule.Body, IsDated: rule.MaxLag != nil}
			}
			job := jobs[target]
			if job == nil {
				job = &Job{Target: target, Interval: interval}
				jobs[target] = job
				inOrder = append(inOrder, job)
			}
			job.Interval = min(job.Interval, interval)
			job.Timeout = min(max(job.Timeout, cmp.Or(time.Duration(m.Timeout)*time.Millisecond, defaultTimeout)), job.Interval)
			job.Records = append(job.Records, facts.RecordID{Name: name.Owner, Address: m.Address, Service: m.Service})
		}
	}
	batches := (len(inOrder) + batchSize - 1) / batchSize
	for i, job := range inOrder {
		job.phase = float64(i/batchSize) / float64(batches)
	}
	return jobs
}

// webURL uses the scheme's own port, unless the address has no record for 80
// or 443 and its default record is for another TCP port.
func webURL(name *zonefile.Name, address netip.Addr, rule *policy.Check) string {
	port := ""
	for _, m := range name.Mirrors {
		if m.Address != address || m.Service.Protocol != record.TCP {
			continue
		}
		if m.Service.Port == webPorts["http"] || m.Service.Port == webPorts["https"] {
			port = ""
			break
		}
		if m.Default {
			port = fmt.Sprintf(":%d", m.Service.Port)
		}
	}
	// A wildcard's certificate is good for any one label.
	host := strings.Replace(strings.TrimSuffix(name.Owner, "."), "*", "dss-check", 1)
	return rule.Scheme + "://" + cmp.Or(rule.Host, host) + port + rule.Path
}
