// Package store keeps live state in a local file, and shares it through etcd.
// Both hold the same keys and values; docs/architecture.md has the format.
package store

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// formatVersion rises only when an older server could not read what we write.
const formatVersion = 1

var kindNames = []string{live.Report: "report", live.Drain: "drain"}

// encodeID gives NAME/ADDRESS/PROTOCOL/PORT/KIND.
func encodeID(id live.ID) string {
	return fmt.Sprintf("%s/%s/%d/%d/%s", url.PathEscape(id.Name), id.Address, id.Service.Protocol, id.Service.Port, kindNames[id.Kind])
}

func decodeID(key string) (live.ID, error) {
	if parts := strings.Split(key, "/"); len(parts) == 5 {
		name, nameErr := url.PathUnescape(parts[0])
		address, addressErr := netip.ParseAddr(parts[1])
		service, serviceErr := record.ParseService(parts[2] + "/" + parts[3])
		if kind := slices.Index(kindNames, parts[4]); kind >= 0 && nameErr == nil && addressErr == nil && serviceErr == nil {
			return live.ID{RecordID: live.RecordID{Name: name, Address: address, Service: service}, Kind: live.Kind(kind)}, nil
		}
	}
	return live.ID{}, fmt.Errorf("key %q names no record", key)
}

func decodeItem(key string, value []byte) (live.Item, error) {
	id, err := decodeID(key)
	if err != nil {
		return live.Item{}, err
	}
	entry := new(live.Entry)
	if err := json.Unmarshal(value, entry); err != nil || entry.Version == 0 {
		return live.Item{}, fmt.Errorf("the value of %q is no entry", key)
	}
	return live.Item{ID: id, Entry: entry}, nil
}

func checkVersion(text string) error {
	switch version, err := strconv.Atoi(text); {
	case err != nil || version < 1:
		return fmt.Errorf("its format version %q is not one of ours", text)
	case version > formatVersion:
		return fmt.Errorf("it has format version %d, from a newer release; this one reads up to %d", version, formatVersion)
	}
	return nil
}
