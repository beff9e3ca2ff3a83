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

type memoryFiles struct{ limit, used, idleCache string }

func memoryFilesOf(g group) memoryFiles {
	if g.controller == "" {
		return memoryFiles{"memory.max", "memory.current", "inactive_file"}
	}
	return memoryFiles{"memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"}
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
	cache, _ := g.number("memory.stat", memoryFilesOf(g).idleCache) // without it we err on the busy side
	return max(used-cache, 0) / limit, err
}
