package content

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/coredns-dss/dss/plugin/dss/internal/answer"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
)

// maxAliases is how many CNAMEs are followed here. A lookup follows them by itself, as it must list them.
const maxAliases = 8

// Room is where a name is kept while aliases are followed.
type Room [authority.MaxNameLen]byte

// Finder returns the view of the zone that a name in lower case is in. It reports
// false if no dss zone has the name, and returns nil too for one that has not loaded.
type Finder func(authority.Name) (_ *View, isServed bool)

// The reasons why an ALIAS has no target.
var (
	ErrNotLoaded = errors.New("its zone has not loaded")
	errNotServed = errors.New("it is in no dss zone on this port, or in one whose views do not match this block's; for a mirror elsewhere, write a DSS line with its host name")
	errMissing   = errors.New("its zone has no such name; for a mirror elsewhere, write a DSS line with its host name")
	errNested    = errors.New("it is an ALIAS itself; name its target")
)

// AliasTarget returns that of the name with a number in the index, or nil if it is no ALIAS.
func (c *Content) AliasTarget(number int32) authority.Name {
	if int(number) < len(c.Names) {
		return nil
	}
	return c.targets[int(number)-len(c.Names)]
}

// follow returns the node that a name in any case leads to through CNAMEs, in the view that find has last returned.
func follow(name authority.Name, room *Room, find Finder) (*View, *authority.Node, error) {
	for range maxAliases {
		name = name.AppendLower(room[:0])
		view, isServed := find(name)
		switch {
		case !isServed:
			return nil, nil, errNotServed
		case view == nil:
			return nil, nil, ErrNotLoaded
		}
		node := view.Index.Source(name)
		if node == nil {
			break
		}
		if name = node.Alias(); name == nil {
			return view, node, nil
		}
	}
	return nil, nil, errMissing
}

// Target returns the node whose records an ALIAS with this target has.
func Target(target authority.Name, room *Room, find Finder) (*View, *authority.Node, error) {
	view, node, err := follow(target, room, find)
	if err == nil && view.AliasTarget(node.Live) != nil {
		return nil, nil, errNested
	}
	return view, node, err
}

// Follow returns the name with DSS that a name leads to through aliases of both kinds, or nil.
func Follow(name authority.Name, room *Room, find Finder) *answer.Name {
	view, node, err := follow(name, room, find)
	if err == nil && view.AliasTarget(node.Live) != nil {
		view, node, err = Target(view.AliasTarget(node.Live), room, find)
	}
	if err != nil {
		return nil
	}
	return view.NameOf(node)
}

// CheckAliases names the first ALIAS without a target. A zone that has not loaded may yet have one.
// The content stands in for its own zone's view.
func (c *Content) CheckAliases(find Finder) error {
	withOwn := func(name authority.Name) (*View, bool) {
		view, isServed := find(name)
		if view != nil && bytes.Equal(view.Index.Origin(), c.Index.Origin()) {
			view = &View{Content: c}
		}
		return view, isServed
	}
	for i, alias := range c.Aliases {
		if _, _, err := Target(c.targets[i], new(Room), withOwn); err != nil && !errors.Is(err, ErrNotLoaded) {
			return fmt.Errorf("%s: ALIAS: %s cannot be the target: %w", alias.Line, alias.Target, err)
		}
	}
	return nil
}
