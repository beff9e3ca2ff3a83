package report

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// A stock primary replaces a record only by its exact value. When a report and a
// drain cross, it is left with both writers' records. A prerequisite could prevent
// that only for the whole RRset, which all mirrors of the name keep changing.

const maxSettles = 3

// settle looks at what an update has left, and makes one record of two.
func (c *Client) settle(ctx context.Context, change Change, sent *dns.Msg) error {
	for range maxSettles {
		reply, err := c.query(ctx, dns.CanonicalName(change.Name), record.Type)
		if err != nil {
			return nil // the update was taken, and the next one settles it too
		}
		current := lookup.Read(reply)
		if !change.hasTwins(current.Records) {
			return nil
		}
		sent = change.update(sent.Question[0].Name, byTrust(current, added(sent)))
		if _, err := c.exchange(ctx, sent); err != nil {
			return err
		}
	}
	return errors.New("others keep changing the same record; is there a second agent for this address?")
}

func (change Change) hasTwins(records []record.DSS) bool {
	for i, d := range records {
		if change.wants(d) && slices.ContainsFunc(records[:i], func(e record.DSS) bool { return e.Address == d.Address && e.Service == d.Service }) {
			return true
		}
	}
	return false
}

func added(update *dns.Msg) (records []record.DSS) {
	for _, rr := range update.Ns {
		if d, ok := record.FromRR(rr); ok && rr.Header().Class == dns.ClassINET {
			records = append(records, d)
		}
	}
	return records
}

// byTrust puts first what another has written since we read, and then what is drained.
func byTrust(current lookup.Answer, ours []record.DSS) lookup.Answer {
	rank := func(d record.DSS) int {
		switch {
		case slices.Contains(ours, d):
			return 2
		case d.Flags.Has(record.Drained):
			return 0
		}
		return 1
	}
	current.Records = slices.SortedStableFunc(slices.Values(current.Records), func(a, b record.DSS) int { return cmp.Compare(rank(a), rank(b)) })
	return current
}
