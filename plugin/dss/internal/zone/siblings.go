package zone

import (
	"slices"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
)

// A view that starts has missed the updates that the zone's other views took.

// inherit takes what other views hold, as far as it would have applied here too.
func (z *Zone) inherit(others []*Zone) {
	config := z.config.Load()
	for _, other := range others {
		if other == z || other.Origin != z.Origin || z.View() == nil {
			continue
		}
		source := other.config.Load()
		z.state.Inherit(other.state.Items(), func(item facts.Item, mirror policy.Identity) bool { return config.inherits(item, mirror, source) })
	}
	z.journal.Flush()
}

func (c *Config) inherits(item facts.Item, mirror policy.Identity, source *Config) bool {
	isShared := func(key string) bool { return c.Secrets[key] != "" && c.Secrets[key] == source.Secrets[key] }
	isSharedAdmin := func(key string) bool { return isShared(key) && c.Policy.IsAdmin(key) }
	switch key := item.Signer(); {
	case item.Kind == facts.Report:
		return isShared(key) && c.Policy.Grants(key, mirror)
	case item.Kind != facts.Drain:
		return false
	case source.Policy.IsAdmin(key):
		return isSharedAdmin(key)
	}
	// Its key has been replaced since.
	return slices.ContainsFunc(source.Policy.Admins, isSharedAdmin)
}

// followSerials keeps the serial from falling for a secondary that another view served until now.
func (z *Zone) followSerials(others []*Zone) {
	for _, other := range others {
		if serial, ok := other.publisher.Last(); ok {
			z.publisher.Follow(serial)
		}
	}
}

// sharesBlockWith reports whether a server block that has this view had a running one.
func (c *Config) sharesBlockWith(z *Zone) bool {
	return slices.ContainsFunc(c.Blocks, func(block string) bool { return slices.Contains(z.config.Load().Blocks, block) })
}
