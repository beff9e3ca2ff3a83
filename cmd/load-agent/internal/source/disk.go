package source

import (
	"context"
	"fmt"

	gopsutil "github.com/shirou/gopsutil/v3/disk"
)

// disk is the share of time that a device, or the busiest one, is doing I/O.
type disk struct {
	devices []string
	busy    rates
}

func newDisk(device string) (Source, error) {
	if device == "" {
		return new(disk), nil
	}
	return &disk{devices: []string{device}}, nil
}

func (d *disk) Sample(ctx context.Context) (float64, error) {
	counters, err := gopsutil.IOCountersWithContext(ctx, d.devices...)
	if err != nil {
		return 0, err
	}
	if len(counters) == 0 {
		return 0, fmt.Errorf("found no disk %v; lsblk lists them", d.devices)
	}
	seconds := map[string]float64{}
	for name, counter := range counters {
		seconds[name] = float64(counter.IoTime) / 1000
	}
	return d.busy.highest(seconds, clock())
}
