package main

import (
	"context"
	"errors"
	"log"
	"time"
)

// logPause is the least time between two lines about one lasting fault.
const logPause = time.Minute

// throttledLog logs when a fault starts, changes and ends.
type throttledLog struct {
	level, text string
	logged      time.Time
}

func (c *throttledLog) note(ctx context.Context, subject, level string, err error) {
	switch {
	case err == nil && (c.text != "" || c.logged.IsZero()):
		log.Printf("%s: ok", subject)
		*c = throttledLog{logged: time.Now()}
	case err == nil || errors.Is(ctx.Err(), context.Canceled):
	case level != c.level || err.Error() != c.text && time.Since(c.logged) > logPause:
		log.Printf("%s: %s: %v", level, subject, err)
		*c = throttledLog{level, err.Error(), time.Now()}
	}
}

// isWell reports whether the last word was of success.
func (c *throttledLog) isWell() bool { return c.text == "" && !c.logged.IsZero() }
