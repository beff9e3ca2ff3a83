package status

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/coredns-dss/dss/internal/ipaddr"
	"github.com/coredns-dss/dss/plugin/dss/internal/answer"
	"github.com/coredns-dss/dss/plugin/dss/internal/health"
)

// search finds the names that contain a text, or have a mirror with such a host, at that address or in that prefix.
type search struct {
	text    string
	mirrors netip.Prefix // invalid if the text is neither
}

func searchOf(r *http.Request) search {
	s := search{text: strings.ToLower(strings.TrimSpace(r.URL.Query().Get("name")))}
	s.mirrors, _ = ipaddr.ParsePrefix(s.text)
	return s
}

func (s search) finds(n *answer.Name) bool {
	if strings.Contains(n.Owner, s.text) {
		return true
	}
	isFound := func(m health.Mirror) bool { return s.mirrors.Contains(m.Address) || strings.Contains(m.Host, s.text) }
	return slices.ContainsFunc(n.Answer().Mirrors, isFound)
}
