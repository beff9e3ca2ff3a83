package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/rig"
)

func TestThreeServersThroughAnOutageAndAPartition(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	etcd := s.Etcd("http")
	var links []*rig.Link
	var servers []*rig.Server
	for i := range 3 {
		links = append(links, s.Link(etcd.Addr))
		servers = append(servers, s.CoreDNS(liveCorefile(fmt.Sprintf("state etcd http://%s\nstate s%d", links[i].Addr, i))))
	}
	all := func() string {
		return servers[0].Loads(www)() + ", " + servers[1].Loads(www)() + ", " + servers[2].Loads(www)()
	}
	thrice := func(loads string) string { return loads + ", " + loads + ", " + loads }
	connected := func(want string) {
		s.Await(want, func() (states string) {
			for _, server := range servers {
				states += fmt.Sprint(server.Metric("coredns_dss_etcd_connected"))
			}
			return states
		})
	}
	connected("111")
	agent := s.startAgent(servers[0], 1, "0.2", "--lease", "3s")
	s.Run("dssctl", drainArgs("drain", servers[1], mirror(2))...)
	s.Await(thrice("51 0/drained 0"), all)

	etcd.Crash()
	s.Fails(1, "the change was not stored", "dssctl", drainArgs("drain", servers[2], mirror(3))...)
	holds(s.Rig, 4*time.Second, thrice("51 0/drained 0"), all)
	servers[2].Crash()
	servers[2].Restart()
	s.Write("load1", "0.4")
	s.Await("102 0/drained 0, 51 0/drained 0, 51 0/drained 0", all)
	etcd.Restart()
	s.Await(thrice("102 0/drained 0"), all)
	connected("111")

	// The only server that hears the agent is cut off.
	links[0].Cut.Store(true)
	s.Fails(1, "the change was not stored", "dssctl", drainArgs("drain", servers[0], mirror(3))...)
	s.Run("dssctl", drainArgs("undrain", servers[1], mirror(2))...)
	s.Await("102 0/drained 0, 102 0 0, 102 0 0", all)
	holds(s.Rig, 4*time.Second, "102 0/drained 0, 102 0 0, 102 0 0", all)
	links[0].Cut.Store(false)
	s.Await(thrice("102 0 0"), all)
	agent.Crash()
	s.Await(thrice("102/down 0 0"), all)
}

func TestEtcdWithTLSAndAPassword(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	s.Certificate()
	etcd := s.Etcd("https", "--cert-file", "cert.pem", "--key-file", "key.pem", "--client-cert-auth", "--trusted-ca-file", "cert.pem")
	etcdctl := "--endpoints " + etcd.URL + " --cacert cert.pem --cert cert.pem --key key.pem "
	for _, command := range []string{
		"user add root:r", "user add dss:secret", "role add dss", "role grant-permission dss --prefix readwrite /dss/", "user grant-role dss dss", "auth enable",
	} {
		s.Run("etcdctl", strings.Fields(etcdctl+command)...)
	}
	start := func(password string) *rig.Server {
		return s.CoreDNS(liveCorefile("state none\nstate etcd " + etcd.URL + "\netcd_tls cert.pem key.pem cert.pem\netcd_credentials dss " + password))
	}
	first := start("secret")
	s.Until("drained", func() bool { return first.Report(s.ops, www, mirror(1), 0, record.Drained, 0) == nil })
	s.Await("0/drained 0 0", start("secret").Loads(www))
	start("wrong").AwaitLog("authentication failed", 1)

	// An etcd that can be read but not written must not keep a lease alive.
	s.Run("etcdctl", strings.Fields(etcdctl+"--user root:r role grant-permission dss --prefix read /dss/")...)
	s.report(first, 2, 7, 2*time.Second)
	s.Await("0/drained 7/down 0", first.Loads(www))
}

// The fixtures are what each format stored. Every later release must open them.
func TestStoredFormatsStillOpen(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ file, etcd, want string }{
		{"format1.bolt", "format1.etcd", "77 88/down 0/drained 99/down"},
		{"format2.bolt", "wide.etcd", "51 0/drained 0/drained 51/down 51"},
	} {
		t.Run(c.file, func(t *testing.T) {
			s := newSite(t, mirrors("www", "80", 0, 0, 0, 0)+" DSS 127.0.0.64/26\n")
			state, err := os.ReadFile("testdata/" + c.file)
			s.Must(err)
			s.Write("db.state", string(state))
			server := s.CoreDNS(liveCorefile(""))
			s.Equal(fmt.Sprint(server.Loads(www)(), " ", server.Serial(rig.Zone) > 101), c.want+" true")

			dump, err := os.ReadFile("testdata/" + c.etcd)
			s.Must(err)
			etcd := s.Etcd("http")
			for lines := strings.Split(string(dump), "\n"); len(lines) > 1; lines = lines[2:] {
				s.Run("etcdctl", "--endpoints", etcd.URL, "put", lines[0], lines[1])
			}
			corefile := liveCorefile("state none\nstate etcd " + etcd.URL)
			s.Await(c.want, s.CoreDNS(corefile).Loads(www))
			s.Run("etcdctl", "--endpoints", etcd.URL, "put", "/dss/format", "2")
			s.CoreDNS(corefile).AwaitLog("from a newer release", 1)
		})
	}
}
