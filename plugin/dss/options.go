package dss

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin/pkg/tls"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/internal/corefile"
)

const (
	defaultReload     = time.Minute
	defaultEtcdPrefix = "/dss"
)

// sharedOptions hold for a zone in every server block that serves it from the same file.
var sharedOptions = append([]string{"reload", "ttl", "lease", "on_expiry", "min_up", "check_interval", "policy", "state", "etcd_tls", "etcd_credentials", "etcd_prefix"}, repeatingOptions...)

// repeatingOptions add to what earlier lines have given.
var repeatingOptions = []string{"status", "geoip", "place", "weight", "max_share"}

func (s *corefileZone) setOption(c *caddy.Controller, name string, args []string) error {
	config, policy := &s.config, &s.config.Policy
	if name == "state" && len(args) > 0 && args[0] == "etcd" {
		name, args = "state etcd", args[1:] // which goes together with a file
	}
	text := strings.Join(args, " ")
	if earlier, ok := s.set[name]; ok && earlier != text && !slices.Contains(repeatingOptions, name) {
		return fmt.Errorf("%s already has another value for this; all blocks that serve a zone from one file share it", config.Origin)
	}
	s.set[name] = text
	return corefile.Options{
		"reload":         corefile.Duration(&config.Reload, 0),
		"ttl":            corefile.Duration(&policy.TTL, time.Second),
		"check_interval": corefile.Duration(&policy.CheckInterval, minCheckInterval),
		"on_expiry":      corefile.Either(&policy.KeepOnExpiry, "down", "keep"),
		"min_up":         corefile.Percent(&policy.MinUp),
		"lease": func(args []string) error {
			if err := corefile.Duration(&policy.Lease, live.MinLease)(args); err != nil || policy.Lease > live.MaxLease {
				return corefile.Expected("a duration from 1s to 24h", args)
			}
			return nil
		},
		"state":            func(args []string) error { return s.setStatePath(c, args) },
		"state etcd":       s.setEndpoints,
		"etcd_tls":         func(args []string) error { return s.setEtcdTLS(c, args) },
		"etcd_credentials": s.setCredentials,
		"etcd_prefix":      corefile.Word(&config.Etcd.Prefix, "one key prefix, such as /dss"),
		"status":           s.addStatus,
		"policy":           corefile.Either(&policy.Fastest, "headroom", "fastest"),
		"geoip":            func(args []string) error { return s.addDatabases(c, args) },
		"place":            s.addPlace,
		"weight":           s.addWeight,
		"max_share":        func(args []string) error { return s.addMaxShare(c, args) },
	}[name](args)
}

func (s *corefileZone) setStatePath(c *caddy.Controller, args []string) (err error) {
	if len(args) != 1 {
		return corefile.Expected("PATH, etcd URL... or none", args)
	}
	s.config.NoState = args[0] == "none"
	if !s.config.NoState {
		s.config.StatePath, err = corefile.Path(c, args[0])
	}
	return err
}

func (s *corefileZone) setEndpoints(args []string) error {
	bad := func(endpoint string) bool {
		u, err := url.Parse(endpoint)
		return err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil
	}
	if len(args) == 0 || slices.ContainsFunc(args, bad) {
		return errors.New("expected etcd and URLs such as https://etcd1:2379; a password goes in etcd_credentials")
	}
	s.config.Etcd.Endpoints = args
	s.config.Policy.Clustered = true
	return nil
}

func (s *corefileZone) setEtcdTLS(c *caddy.Controller, args []string) (err error) {
	if s.config.Etcd.TLS, err = corefile.TLSFiles(c, args); err == nil {
		_, err = tls.NewTLSConfigFromArgs(s.config.Etcd.TLS...)
	}
	return err
}

func (s *corefileZone) setCredentials(args []string) error {
	if len(args) != 2 {
		return errors.New("expected USER PASSWORD")
	}
	s.config.Etcd.User, s.config.Etcd.Password = args[0], args[1]
	return nil
}

// addStatus binds to loopback unless a host is given.
func (s *corefileZone) addStatus(args []string) error {
	address := strings.Join(args, " ")
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	if n, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || n == 0 {
		return corefile.Expected("[HOST]:PORT", args)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	s.status = append(s.status, net.JoinHostPort(host, port))
	s.config.History = true
	s.config.Steering.Plotted = true
	return nil
}
