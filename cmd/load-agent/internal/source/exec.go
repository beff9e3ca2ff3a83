package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"time"
)

// command prints a number from 0 to 1.
type command string

func newExec(line string) (Source, error) {
	if strings.TrimSpace(line) == "" {
		return nil, errors.New("expected exec:COMMAND")
	}
	if _, err := exec.LookPath(shell(context.Background(), line).Path); err != nil {
		return nil, fmt.Errorf("there is no shell to run it; have another program write the number, and use file:PATH: %w", err)
	}
	return command(line), nil
}

func (line command) Sample(ctx context.Context) (float64, error) {
	var stdout, stderr head
	cmd := shell(ctx, string(line))
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &stdout, &stderr, time.Second
	if err := cmd.Run(); ctx.Err() != nil {
		return 0, errors.New("the command took too long")
	} else if err != nil {
		return 0, fmt.Errorf("%w: %.200q", err, bytes.TrimSpace(stderr))
	}
	return readNumber(bytes.NewReader(stdout))
}

// head keeps the start of what is written to it.
type head []byte

func (h *head) Write(p []byte) (int, error) {
	*h = append(*h, p[:min(len(p), maxNumberBytes-len(*h))]...)
	return len(p), nil
}
