package zone

import "time"

// StandStill stops the zone's timers for a while, as a process does that is not scheduled.
func (z *Zone) StandStill(d time.Duration) {
	z.stopTasks()
	time.Sleep(d)
	z.startTasks(z.config.Load())
}
