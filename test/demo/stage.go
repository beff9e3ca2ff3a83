package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const lease = 3 * time.Second

// stage is the demo's files and processes.
type stage struct {
	ctx            context.Context
	dir            string
	server, status string
	mirrors        []*mirror
	running        []*exec.Cmd
}

func (s *stage) command(program string, args ...string) *exec.Cmd {
	path, _ := filepath.Abs(filepath.Join("bin", program)) // starting it reports a bad path
	cmd := exec.CommandContext(s.ctx, path, args...)
	cmd.Dir = s.dir
	return cmd
}

func (s *stage) start(program string, args ...string) (*exec.Cmd, error) {
	log, err := os.OpenFile(filepath.Join(s.dir, "log"), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := s.command(program, args...)
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	s.running = append(s.running, cmd)
	return cmd, nil
}

func (s *stage) close() {
	for _, cmd := range s.running {
		_ = cmd.Process.Signal(os.Interrupt) // one was killed already
		_ = cmd.Wait()
	}
	for _, m := range s.mirrors {
		m.hangUp()
		m.listener.Close()
	}
}

func (s *stage) write(file, text string) error {
	return os.WriteFile(filepath.Join(s.dir, file), []byte(text), 0o600)
}

func freeAddress() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

func (s *stage) setUp() (err error) {
	if s.server, err = freeAddress(); err != nil {
		return err
	}
	if s.status, err = freeAddress(); err != nil {
		return err
	}
	zone := "$TTL 1h\n@ SOA ns admin 1 1h 10m 2w 5m\n NS ns\nns A 127.0.0.1\n"
	keys, options := "", steeringOptions()
	for i := 1; i <= 3; i++ {
		address, keyName := fmt.Sprint("127.0.0.", i), fmt.Sprint("mirror", i)
		listener, err := net.Listen("tcp", address+":0")
		if err != nil {
			return fmt.Errorf("%w (on macOS: sudo ifconfig lo0 alias %s)", err, address)
		}
		s.mirrors = append(s.mirrors, &mirror{listener: listener})
		_, port, _ := strings.Cut(listener.Addr().String(), ":")
		key, err := s.command("dssctl", "keygen", keyName).Output()
		if err := errors.Join(err, s.write(keyName+".key", string(key))); err != nil {
			return err
		}
		for _, owner := range []string{name, steeredName} {
			zone += fmt.Sprintf("%s. A %s\n DSS %[2]s 0 0 16 3 5 TCP %s 500 20 1000 0\n", owner, address, port)
		}
		keys += string(key)
		options += "agent " + keyName + " " + address + "\n"
		s.mirrors[i-1].agentArgs = []string{
			"--zone", "example.com", "--address", address, "--key-file", keyName + ".key", "--server", s.server,
			"--source", fmt.Sprintf("connections:%s:%d", port, capacity), "--interval", "300ms", "--smooth", "0", "--lease", lease.String(),
		}
	}
	_, port, _ := strings.Cut(s.server, ":")
	corefile := fmt.Sprintf("example.com:%s {\nbind 127.0.0.1\ntsig {\nsecrets keys.conf\n}\ndss db {\n%sstatus %s\n}\n}\n", port, options, s.status)
	if err := errors.Join(s.write("db", zone), s.write("keys.conf", keys), s.write("Corefile", corefile)); err != nil {
		return err
	}
	_, err = s.start("coredns")
	for i := 0; i < len(s.mirrors) && err == nil; i++ {
		s.mirrors[i].agent, err = s.start("load-agent", s.mirrors[i].agentArgs...)
	}
	return err
}

func (s *stage) wait(d time.Duration) error {
	if !lifecycle.Sleep(s.ctx, d) {
		return errors.New("interrupted")
	}
	return nil
}

func (s *stage) withLog(err error) error {
	log, _ := os.ReadFile(filepath.Join(s.dir, "log"))
	return fmt.Errorf("%w\n%s", err, log)
}

// showCommand runs dssctl for all to see.
func (s *stage) showCommand(args ...string) error {
	fmt.Printf("\n$ dssctl %s\n", strings.Join(args, " "))
	cmd := s.command("dssctl", args...)
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stdout
	return cmd.Run()
}

// show waits, and prints what the name server answers.
func (s *stage) show(title string, wait time.Duration) error {
	if err := s.wait(wait); err != nil {
		return err
	}
	resolver := lookup.Resolver{Server: s.server}
	records, recordsErr := resolver.Query(s.ctx, name, record.Type)
	addresses, addressesErr := resolver.Query(s.ctx, name, dns.TypeA)
	if err := errors.Join(recordsErr, addressesErr); err != nil {
		return s.withLog(err)
	}
	fmt.Printf("%-18s  LOAD", title)
	for _, d := range lookup.Read(records.Msg).Records {
		if d.Flags.Has(record.Down) {
			fmt.Print(" down")
		} else {
			fmt.Printf(" %4d", d.Load)
		}
	}
	fmt.Println("   answer", lookup.Read(addresses.Msg).Addresses)
	return nil
}
