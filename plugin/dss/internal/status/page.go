package status

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/coredns-dss/dss/internal/overview"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
)

// refreshScript stands in for a meta refresh, which would wipe out a search as it is typed.
const refreshScript = `setInterval(() => { if (!document.hidden && !document.querySelector("input:focus") && getSelection().isCollapsed) location.reload() }, 5000)`

var securityPolicy = func() string {
	hash := sha256.Sum256([]byte(refreshScript))
	return "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; script-src 'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) + "'"
}()

//go:embed page.html
var pageText string

var pages = template.Must(template.New("page").Funcs(template.FuncMap{
	"chart":   chart,
	"now":     time.Now,
	"refresh": func() template.JS { return refreshScript },
}).Parse(pageText))

// page is the data of the main page.
type page struct {
	overview.Overview
	Search string
	Plots  []*plot // for each zone that has rows, or nil
}

func (s *server) servePage(w http.ResponseWriter, r *http.Request) {
	setHeaders(w, "text/html; charset=utf-8")
	zones := s.shown()
	wanted := searchOf(r)
	p := page{Overview: s.withServer(summarise(zones, wanted)), Search: wanted.text}
	p.Plots = make([]*plot, len(zones))
	for i, z := range zones {
		if len(p.Zones[i].Mirrors) > 0 {
			p.Plots[i] = newPlot(z.Steering(), wanted, p.Machines)
		}
	}
	_ = pages.ExecuteTemplate(w, "mirrors", p) // the client has gone
}

// chart returns the points of a mirror's history, ending at the right with the current load.
func chart(m overview.Mirror) string {
	var points strings.Builder
	loads := append(slices.Clip(m.History), int(m.Load), int(m.Load))
	for i, load := range loads {
		fmt.Fprintf(&points, "%d,%d ", facts.HistoryLen+2-len(loads)+i, math.MaxUint8-load)
	}
	return points.String()
}
