package source

import (
	"context"

	"github.com/shirou/gopsutil/v3/mem"
)

// memory is the share of memory in use, or of the cgroup's limit, less the
// cache that can be dropped.
type memory struct {
	cgroups cgroups
}

func newMemory(arg string) (Source, error) { return noArgument(memory{ownCgroups}, arg) }

type memoryFiles struct {
	limit, used string
	caches      []string // in memory.stat; the kernel drops even a hot one before it fails
}

func memoryFilesOf(g group) memoryFiles {
	if g.controller == "" {
		return memoryFiles{"memory.max", "memory.current", []string{"inactive_file", "active_file", "slab_reclaimable"}}
	}
	return memoryFiles{"memory.limit_in_bytes", "memory.usage_in_bytes", []string{"total_inactive_file", "total_active_file"}}
}

func (m memory) Sample(ctx context.Context) (float64, error) {
	host, err := mem.VirtualMemoryWithContext(ctx)
	if err != nil {
		return 0, err
	}
	g, limit, ok := m.cgroups.tightest("memory", float64(host.Total), func(g group) float64 {
		limit, _ := g.number(memoryFilesOf(g).limit, "") // "max" means none
		return limit
	})
	if !ok {
		return 1 - float64(host.Available)/float64(host.Total), nil
	}
	used, err := g.number(memoryFilesOf(g).used, "")
	for _, key := range memoryFilesOf(g).caches {
		cache, _ := g.number("memory.stat", key) // without it we err on the busy side
		used -= cache
	}
	return max(used, 0) / limit, err
}
