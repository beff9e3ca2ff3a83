package zone

import (
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/check"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// setChecks tells the checker which mirrors there are now.
func (z *Zone) setChecks() {
	z.checker.Set(func() map[check.Target]*check.Job {
		policy := &z.config.Load().Policy
		var names []*zonefile.Name
		for _, n := range z.View().List() {
			if policy.CheckFor(n.Owner) != nil {
				names = append(names, &zonefile.Name{Owner: n.Owner, Mirrors: n.Answer().Present()})
			}
		}
		return check.Jobs(names, policy)
	})
}

func (z *Zone) followMembers() {
	if z.state.TakeMemberChanges() && len(z.config.Load().Policy.Checks) > 0 {
		z.setChecks()
	}
}

func (z *Zone) takeVerdict(job *check.Job, verdict live.Verdict) {
	z.state.With(func(table *live.Table) {
		for _, id := range job.Records {
			table.SetCheck(id, verdict, time.Now())
		}
	})
}
