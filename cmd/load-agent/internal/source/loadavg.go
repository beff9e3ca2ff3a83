package source

import (
	"context"

	gopsutil "github.com/shirou/gopsutil/v3/cpu"
	"github.com/shirou/gopsutil/v3/load"
)

// loadAverage is the host's one-minute load average for each of its processors.
type loadAverage struct{}

func newLoadAverage(arg string) (Source, error) { return noArgument(loadAverage{}, arg) }

func (loadAverage) Sample(ctx context.Context) (float64, error) {
	// On Windows the first call starts the averaging, which ends with its context.
	average, err := load.AvgWithContext(context.WithoutCancel(ctx))
	if err != nil {
		return 0, err
	}
	cores, err := gopsutil.CountsWithContext(ctx, true)
	return average.Load1 / float64(cores), err
}
