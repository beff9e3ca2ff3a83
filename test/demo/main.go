// Command demo runs a name server and three mirrors on loopback, and shows who is
// sent where as their load moves. Run it with `make demo`.
package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"
)

const (
	name = "www.example.com"
	// capacity is how many connections saturate a mirror.
	capacity = 20
	// settle is enough for an agent's next report.
	settle = 1500 * time.Millisecond
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "dss-demo")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	s := &stage{ctx: ctx, dir: dir}
	defer s.close()
	if err := s.setUp(); err != nil {
		return err
	}
	fmt.Printf("Name server on %s, status page at http://%s/\n", s.server, s.status)
	fmt.Printf("Three mirrors, whose agents report their connections out of %d.\n\n", capacity)
	if err := s.showWorld(); err != nil {
		return err
	}

	fmt.Println("\nA name that is not steered has all that are up, and clients can choose:")
	for _, clients := range [][3]int{{16, 4, 8}, {6, 18, 12}} {
		for i, count := range clients {
			if err := s.mirrors[i].setClients(count); err != nil {
				return err
			}
		}
		if err := s.show(fmt.Sprintf("clients %2d", clients), settle); err != nil {
			return err
		}
	}
	if err := s.mirrors[2].agent.Process.Kill(); err != nil {
		return err
	}
	if err := s.show("agent 3 is killed", lease+settle); err != nil {
		return err
	}
	return s.showCommand("select", name, "--allow-private", "--server", s.server)
}

// mirror holds connections open, which is all the work that it does.
type mirror struct {
	listener  net.Listener
	agent     *exec.Cmd
	agentArgs []string
	ends      []net.Conn // both ends of each connection
}

func (m *mirror) setClients(count int) error {
	m.hangUp()
	for range count {
		client, err := net.Dial("tcp", m.listener.Addr().String())
		if err != nil {
			return err
		}
		served, err := m.listener.Accept()
		if err != nil {
			return errors.Join(err, client.Close())
		}
		m.ends = append(m.ends, client, served)
	}
	return nil
}

func (m *mirror) hangUp() {
	for _, end := range m.ends {
		end.Close()
	}
	m.ends = nil
}
