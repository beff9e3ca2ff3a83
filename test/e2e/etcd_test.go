package e2e

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"maps"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/rig"
)

// inCluster starts a server with its own state file.
func (s site) inCluster(n int, options string, urls ...string) *rig.Server {
	return s.CoreDNS(liveCorefile(fmt.Sprintf("state etcd %s\nstate s%d\n%s", strings.Join(urls, " "), n, options)))
}

func (s site) setDrained(server *rig.Server, n int, drained bool) error {
	return server.Report(s.ops, www, mirror(n), 0, record.Flags(0).With(record.Drained, drained), 0)
}

func TestDrainsWorkWhileEtcdHasAQuorum(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0))
	etcd := s.Cluster()
	var servers []*rig.Server
	for i := range etcd.Members { // so that each member is somebody's first
		servers = append(servers, s.inCluster(i, "", etcd.Members[i].URL, etcd.Members[(i+1)%3].URL, etcd.Members[(i+2)%3].URL))
	}
	drained := false
	toggleAtEach := func() {
		s.Helper()
		for _, server := range servers {
			drained = !drained
			s.Must(s.setDrained(server, 1, drained))
			for _, other := range servers {
				s.Await(map[bool]string{true: "2", false: "1 2"}[drained], other.Addresses(www))
			}
		}
	}
	leader := etcd.Leader()
	etcd.Isolated[leader].Store(true)
	toggleAtEach()
	s.Equal(fmt.Sprint(etcd.Leader() != leader || strings.Contains(etcd.Members[leader].Log(), "became follower")), "true")
	etcd.Isolated[leader].Store(false)

	follower := etcd.Members[(etcd.Leader()+1)%3]
	s.Until("whole", func() bool { return s.Try("etcdctl", "--endpoints", etcd.Members[leader].URL, "get", "x").Status == 0 })
	s.Must(follower.Signal(syscall.SIGSTOP))
	toggleAtEach()
	s.Must(follower.Signal(syscall.SIGCONT))
	s.Until("whole", func() bool { return s.Try("etcdctl", "--endpoints", follower.URL, "get", "x").Status == 0 })

	etcd.Members[etcd.Leader()].Crash()
	toggleAtEach()
}

func TestARestoreIsNoticedAndDrainsAreWrittenBack(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	etcd := s.Cluster()
	a, b := s.inCluster(0, "", etcd.Members[0].URL), s.inCluster(1, "", etcd.Members[1].URL)
	etcd.Snapshot()
	for i := range 21 {
		s.Must(s.setDrained(a, 3, i%2 == 0))
	}
	time.Sleep(1500 * time.Millisecond) // for b to note how far etcd has come
	etcd.Restore()
	b.AwaitLog("etcd has been restored", 1)
	s.Must(s.setDrained(a, 2, true))
	s.Await("1", b.Addresses(www))
	s.Await("1", s.inCluster(2, "", etcd.Members[2].URL).Addresses(www))
}

func TestAnExpiredTokenIsNoOutage(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0))
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	s.Must(err)
	s.Write("jwt.pem", string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})))
	etcd := s.Etcd("http", "--bcrypt-cost", "4", "--auth-token", "jwt,priv-key=jwt.pem,sign-method=RS256,ttl=2s")
	for _, command := range []string{"user add root:r", "user grant-role root root", "auth enable"} {
		s.Try("etcdctl", strings.Fields("--endpoints "+etcd.URL+" "+command)...) // the role is made on the way
	}
	a, b := s.inCluster(0, "etcd_credentials root r", etcd.URL), s.inCluster(1, "etcd_credentials root r", etcd.URL)
	for i := range 41 {
		s.Must(s.setDrained(a, 1, i%2 == 0))
		time.Sleep(150 * time.Millisecond)
	}
	s.Await("2", b.Addresses(www))
	if expired := strings.Count(etcd.Log(), "expired"); expired == 0 || expired > 100 || a.Metric("coredns_dss_store_errors_total") > 0 {
		t.Errorf("etcd saw %d expired tokens", expired)
	}
}

func TestADrainWithoutAReplyIsUnknownAndWhole(t *testing.T) {
	records := mirrors("www", "80", 0, 0)
	for i := range 300 {
		records += mirrors(fmt.Sprint("n", i), "80", 0, 0)
	}
	s := newSite(t, records)
	etcd := s.Etcd("http")
	link := s.Link(etcd.Addr)
	server := s.inCluster(0, "", "http://"+link.Addr)
	s.Run("dssctl", zoneDrainArgs("drain", server, mirror(1))...)
	revisions := map[string]int{}
	for line := range strings.Lines(s.Run("etcdctl", "--endpoints", etcd.URL, "get", "--prefix", "/dss/zones", "-w", "fields")) {
		if strings.HasPrefix(line, `"CreateRevision"`) {
			revisions[line]++
		}
	}
	s.Equal(fmt.Sprint(slices.Collect(maps.Values(revisions))), "[302]")

	time.Sleep(time.Second) // the backlog writes that drain once more
	link.LateFor.Store(new(`"drained":true`))
	s.Fails(1, "the outcome is unknown", "dssctl", drainArgs("drain", server, mirror(2))...)
	link.LateFor.Store(nil)
	s.Await("0/drained 0/drained", server.Loads(www))
}

func TestAServerCutOffFromAllEndsNoLease(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	etcd := s.Etcd("http")
	link := s.Link(etcd.Addr)
	cut, other := s.inCluster(0, "", "http://"+link.Addr), s.inCluster(1, "", etcd.URL)
	s.report(other, 3, 3, time.Hour)
	s.Await("0 0 3", cut.Loads(www))
	link.Cut.Store(true)
	s.report(cut, 1, 1, 2*time.Second)
	s.report(cut, 2, 2, 2*time.Second)
	s.report(other, 2, 9, time.Hour)
	holds(s.Rig, 4*time.Second, "1 2 3", cut.Loads(www))
	link.Cut.Store(false)
	s.Await("1/down 9 3", cut.Loads(www))
	s.Equal(fmt.Sprint(strings.Count(cut.Log(), " is down")), "1")
}
