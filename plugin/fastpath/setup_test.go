//go:build linux

package fastpath

import (
	"testing"

	_ "github.com/coredns/coredns/plugin/acl"
	_ "github.com/coredns/coredns/plugin/loadbalance"
	_ "github.com/coredns/coredns/plugin/log"
	_ "github.com/coredns/coredns/plugin/multisocket"
	_ "github.com/coredns/coredns/plugin/proxyproto"
	_ "github.com/coredns/coredns/plugin/rewrite"
	_ "github.com/coredns/coredns/plugin/shed"
	_ "github.com/coredns/coredns/plugin/tls"
	_ "github.com/coredns/coredns/plugin/view"
	_ "github.com/coredns/coredns/plugin/whoami"

	_ "github.com/coredns-dss/dss/plugin/autottl"
	"github.com/coredns-dss/dss/test/embedded"
)

func TestSetupStandsAsideAndNamesWhatItWouldGoRound(t *testing.T) {
	c := embedded.New(t)
	c.Write("db", embedded.Apex)
	c.Certificate()
	block := func(key, lines string) string { return key + ":{PORT} {\n" + lines + "\n}\n" }
	ours := func(lines string) string { return block("example.com", "dss db\nfastpath\n"+lines) }
	const view = "view v {\nexpr true\n}"
	for _, one := range [][2]string{
		{ours("acl {\nblock type ANY\n}"), "go round acl"},
		{ours("log"), "go round log"},
		{ours("rewrite name a b"), "go round rewrite"},
		{ours("autottl {\nmax_queries 9\n}"), "go round autottl"},
		{ours("loadbalance"), "go round loadbalance"},
		{ours("shed"), "go round shed"},
		{ours("tsig {\nrequire TXT\n}"), "that tsig refuses"},
		{ours(view), "beside view"},
		{ours("proxyproto"), "beside proxyproto"},
		{ours("multisocket 2"), "beside multisocket"},
		{ours("") + block("example.org", "shed\nwhoami"), "beside shed, in the block of example.org."},
		{block("example.com", view+"\nwhoami") + ours(""), "beside view"},
		{block("tls://example.com", "tls cert.pem key.pem\ndss db\nfastpath"), "only other transports"},
	} {
		c.Warns(one[0], one[1])
	}
	c.Refuses(block("example.com", "fastpath"), "needs dss")
	c.Refuses(block("example.com", "dss db\nfastpath on"), "takes no arguments")
	c.Must(c.Start(ours("fastpath")))
}
