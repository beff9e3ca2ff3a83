package autottl

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/coredns-dss/dss/internal/durable"
)

const stateFormat = 1

// savedList is the state file, a stored format.
type savedList struct {
	Format int        `json:"autottl_format"`
	Sets   []savedSet `json:"sets"`
}

type savedSet struct {
	Name       string `json:"name"`
	Type       uint16 `json:"type"`
	TTL        uint32 `json:"ttl"`
	DefaultTTL uint32 `json:"default_ttl"`
	Reason     string `json:"reason"`
}

func saveList(path string, list controlList) error {
	saved := savedList{Format: stateFormat, Sets: []savedSet{}}
	for set, entry := range list {
		saved.Sets = append(saved.Sets, savedSet{set.name, set.rrtype, entry.ttl, entry.defaultTTL, entry.reason})
	}
	slices.SortFunc(saved.Sets, func(a, b savedSet) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Type, b.Type)) })
	data, err := json.MarshalIndent(saved, "", " ")
	if err != nil {
		return err
	}
	durable.RemoveDrafts(path)
	return durable.WriteFile(path, append(data, '\n'))
}

// loadList returns an empty list if there is no file.
func loadList(path string) (controlList, error) {
	list := controlList{}
	if err := durable.RefusePipe(path); err != nil {
		return nil, err
	}
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return list, nil
	} else if err != nil {
		return nil, err
	}
	var saved savedList
	switch err := json.Unmarshal(data, &saved); {
	case saved.Format > stateFormat:
		return nil, fmt.Errorf("%s has format %d, from a newer release; it is left as it is", path, saved.Format)
	case err != nil || saved.Format < 1:
		return nil, fmt.Errorf("%s is damaged, or not autottl's; it is left as it is, so move it away to start with an empty list", path)
	}
	for _, s := range saved.Sets {
		list[rrset{s.Name, s.Type}] = listing{ttl: s.TTL, defaultTTL: s.DefaultTTL, reason: s.Reason}
	}
	return list, nil
}
