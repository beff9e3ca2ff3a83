package main

import (
	"context"
	"errors"
	"log"
	"time"
)

// complaintPause is the least time between two lines about one lasting fault.
const complaintPause = time.Minute

// complaint logs when a fault starts, changes and ends.
type complaint struct {
	level, text string
	logged      time.Time
}

func (c *complaint) note(ctx context.Context, subject, level string, err error) {
	switch {
	case err == nil && (c.text != "" || c.logged.IsZero()):
		log.Printf("%s: ok", subject)
		*c = complaint{logged: time.Now()}
	case err == nil || errors.Is(ctx.Err(), context.Canceled):
	case level != c.level || err.Error() != c.text && time.Since(c.logged) > complaintPause:
		log.Printf("%s: %s: %v", level, subject, err)
		*c = complaint{level, err.Error(), time.Now()}
	}
}

// isWell reports whether the last word was of success.
func (c *complaint) isWell() bool { return c.text == "" && !c.logged.IsZero() }
