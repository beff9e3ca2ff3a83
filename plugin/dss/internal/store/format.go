// Package store keeps live state in a local file, and shares it through etcd.
// Both hold the same keys and values; docs/architecture.md has the format.
package store

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	clog "github.com/coredns/coredns/plugin/pkg/log"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// A format's version rises only when an older server could not read what we write.
const (
	fileFormat = 4
	// These are written until there is an entry of a lag or of a host, so that going back stays easy.
	formatWithoutLags, formatWithoutHosts = 3, 2
	// etcdFormat stays, because servers of format 1 pass over the keys that they do not know.
	etcdFormat = 1
)

// everyName is [policy.EveryName] in a key. A real name ends in a dot.
const everyName = "@"

var (
	kindNames = []string{facts.Report: "report", facts.Drain: "drain", facts.Failure: "failure", facts.Absence: "absence", facts.Pricing: "price", facts.Resolved: "lookup", facts.Lag: "lag"}
	log       = clog.NewWithPlugin("dss")
)

// encodeID gives NAME/ADDRESS/PROTOCOL/PORT/KIND, NAME/ADDRESS/KIND for a wide one, or NAME/host/HOST/KIND.
func encodeID(id facts.ID) string {
	name := cmp.Or(url.PathEscape(id.Name), everyName)
	if id.Host != "" {
		return fmt.Sprintf("%s/host/%s/%s", name, url.PathEscape(id.Host), kindNames[id.Kind])
	}
	if id.Wide {
		return fmt.Sprintf("%s/%s/%s", name, id.Address, kindNames[id.Kind])
	}
	return fmt.Sprintf("%s/%s/%d/%d/%s", name, id.Address, id.Service.Protocol, id.Service.Port, kindNames[id.Kind])
}

func decodeID(key string) (facts.ID, error) {
	unknown := func() (facts.ID, error) { return facts.ID{}, fmt.Errorf("key %q names no record", key) }
	parts := strings.Split(key, "/")
	if len(parts) < 3 || len(parts) > 5 {
		return unknown()
	}
	name, nameErr := url.PathUnescape(parts[0])
	kind := slices.Index(kindNames, parts[len(parts)-1])
	if kind < 0 || nameErr != nil {
		return unknown()
	}
	if name == everyName {
		name = policy.EveryName
	}
	id := facts.ID{RecordID: facts.RecordID{Name: name}, Kind: facts.Kind(kind), Wide: len(parts) == 3}
	var errs [2]error
	if len(parts) == 4 {
		id.Host, errs[0] = url.PathUnescape(parts[2])
	} else {
		id.Address, errs[0] = netip.ParseAddr(parts[1])
		id.Service, errs[1] = record.ParseService(strings.Join(parts[2:len(parts)-1], "/"))
	}
	isForHost := parts[1] == "host" && id.Host != "" && (id.Kind == facts.Drain || id.Kind == facts.Absence || id.Kind == facts.Resolved)
	isForAddress := id.Address.IsValid() && id.Kind != facts.Resolved
	if errors.Join(errs[:]...) != nil || !isForHost && !isForAddress {
		return unknown()
	}
	return id, nil
}

func decodeItem(key string, value []byte) (facts.Item, error) {
	id, err := decodeID(key)
	if err != nil {
		return facts.Item{}, err
	}
	entry := new(facts.Entry)
	if err := json.Unmarshal(value, entry); err != nil || entry.Version == 0 {
		return facts.Item{}, fmt.Errorf("the value of %q is no entry", key)
	}
	return facts.Item{ID: id, Entry: entry}, nil
}

func checkVersion(text string, newest int) error {
	switch version, err := strconv.Atoi(text); {
	case err != nil || version < 1:
		return fmt.Errorf("its format version %q is not one of ours", text)
	case version > newest:
		return fmt.Errorf("it has format version %d, from a newer release; this one reads up to %d", version, newest)
	}
	return nil
}
