package status

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/zone"
)

// report is the JSON, whose field names scripts rely on, and the page's data.
type report struct {
	Zones           []zoneReport `json:"zones"`
	HistoryInterval float64      `json:"history_interval_seconds"`
	Filter          string       `json:"-"`
	Cut             bool         `json:"-"`
	Steered         bool         `json:"-"`
}

type zoneReport struct {
	Zone    string   `json:"zone"`
	Loaded  bool     `json:"loaded"`
	Serial  uint32   `json:"serial"`
	Etcd    string   `json:"etcd,omitempty"`
	Mirrors []mirror `json:"mirrors"`
	Notes   []string `json:"-"`
	Steered bool     `json:"-"`
	Plot    *plot    `json:"-"`
}

type mirror struct {
	Name        string         `json:"name"`
	Address     netip.Addr     `json:"address"`
	Service     string         `json:"service"`
	Priority    uint8          `json:"priority"`
	Load        uint8          `json:"load"`
	State       live.State     `json:"state"`
	Reason      string         `json:"reason"`
	Answered    bool           `json:"answered"`
	Left        bool           `json:"left,omitempty"`
	RecentShare *float64       `json:"recent_share,omitempty"`
	Price       *fastest.Price `json:"price_ms,omitempty"`
	ReportAge   *float64       `json:"report_age_seconds"`
	History     []int          `json:"history"`
}

// gather takes the names that contain the filter. A maxRows of 0 means all.
func gather(zones []*zone.Zone, filter string, maxRows int) report {
	r := report{Zones: []zoneReport{}, Filter: filter, HistoryInterval: zone.SampleInterval.Seconds()}
	filter, rows := strings.ToLower(filter), 0
	for _, z := range zones {
		zr := zoneReport{Zone: z.Origin, Mirrors: []mirror{}}
		if view := z.View(); view != nil {
			zr.Loaded, zr.Serial = true, view.SOA().Serial
		}
		if enabled, connected := z.Etcd(); connected {
			zr.Etcd = "connected"
		} else if enabled {
			zr.Etcd = "unreachable"
		}
		for name := range z.Statuses(func(n *live.Name) bool { return strings.Contains(n.Owner, filter) }) {
			r.Cut = maxRows > 0 && rows >= maxRows
			if r.Cut {
				break
			}
			for _, s := range name.Records {
				zr.Mirrors = append(zr.Mirrors, newMirror(name.Owner, s))
			}
			zr.Steered = zr.Steered || name.Now.IsSteered()
			rows += len(name.Records)
			zr.Notes = append(zr.Notes, notesOn(name)...)
		}
		r.Zones = append(r.Zones, zr)
	}
	return r
}

// notesOn says what the rows of a name do not show by themselves.
func notesOn(name zone.NameStatus) []string {
	var notes []string
	if len(name.Pools) > 0 && name.Now.Members() == 0 {
		notes = append(notes, name.Owner+" has nobody in its pools.")
	}
	for _, f := range name.Now.Families() {
		if f.LastResort {
			notes = append(notes, fmt.Sprintf("%s has too few mirrors up (%s), so expired leases and checks are ignored.", name.Owner, f.Family))
		} else if f.InUse > f.BestPriority {
			notes = append(notes, fmt.Sprintf("%s is on its standby, of priority %d (%s).", name.Owner, f.InUse, f.Family))
		}
	}
	return notes
}

func newMirror(name string, s live.Status) mirror {
	m := mirror{
		Name: name, Address: s.Address, Service: s.Service.String(), Priority: s.Priority, Load: s.Load,
		State: s.State(), Reason: s.Reason, Answered: s.Answered, Left: s.Left,
		RecentShare: s.RecentShare, Price: s.Price, History: make([]int, len(s.History)),
	}
	for i, load := range s.History {
		m.History[i] = int(load)
	}
	if !s.LastReport.IsZero() {
		m.ReportAge = new(math.Round(max(time.Since(s.LastReport).Seconds(), 0)*10) / 10)
	}
	return m
}

// Age is for the page.
func (m mirror) Age() string {
	if m.ReportAge == nil {
		return "never"
	}
	return (time.Duration(*m.ReportAge) * time.Second).String() + " ago"
}

// Share is for the page.
func (m mirror) Share() string {
	if m.RecentShare == nil {
		return ""
	}
	return fmt.Sprintf("%.0f%%", 100**m.RecentShare)
}

// Chart returns the points of the history, ending at the right with the current load.
func (m mirror) Chart() string {
	var points strings.Builder
	loads := append(slices.Clip(m.History), int(m.Load), int(m.Load))
	for i, load := range loads {
		fmt.Fprintf(&points, "%d,%d ", live.HistoryLen+2-len(loads)+i, math.MaxUint8-load)
	}
	return points.String()
}
