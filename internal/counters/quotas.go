package counters

import (
	"net/netip"

	"github.com/coredns-dss/dss/internal/fastest"
)

// Mirror names one within a name and a family: by its host, or else by its address.
type Mirror struct {
	Host    string
	Address netip.Addr
}

// Quotas has the max_shares of one name and family. Those of the next roster go on from its counts.
type Quotas struct {
	all      *fastest.Quotas
	byMirror map[Mirror]*fastest.Quota
}

// NewQuotas takes the most that each mirror should get, which is 0 without a limit. The previous ones may be nil.
func NewQuotas(maxShares map[Mirror]float64, previous *Quotas) *Quotas {
	if previous == nil {
		previous = &Quotas{all: new(fastest.Quotas)}
	}
	q := &Quotas{all: previous.all, byMirror: make(map[Mirror]*fastest.Quota, len(maxShares))}
	for mirror, most := range maxShares {
		quota := previous.byMirror[mirror]
		if quota == nil || quota.Most() != most {
			quota = q.all.Add(most)
		}
		q.byMirror[mirror] = quota
	}
	return q
}

// Of returns the one that all of a mirror's addresses count in.
func (q *Quotas) Of(mirror Mirror) *fastest.Quota { return q.byMirror[mirror] }
