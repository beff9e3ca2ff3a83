package e2e

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/coredns-dss/dss/test/geodb"
	"github.com/coredns-dss/dss/test/rig"
)

var fenced = regexp.MustCompile("(?s)```(corefile|zone)\n(.*?)```")

// firstSetUp is what the manual's tasks add their lines to. test/install follows them.
const firstSetUp = "www A 192.0.2.200\n DSS 192.0.2.200 0 0 255 3 10 TCP 443 500 20 2000 spread\n"

// The examples name other hosts, so each runs in a namespace with only loopback.
func TestEveryExampleInTheDocsWorks(t *testing.T) {
	r := rig.New(t)
	isolated := r.Isolated()
	read := func(path string) string {
		text, err := os.ReadFile(path)
		r.Must(err)
		return string(text)
	}
	r.Must(os.CopyFS(r.Path("zones"), os.DirFS("../../zones")))
	r.Write("db.example.com", r.Read("zones/db.example.com"))
	r.Write("db.plain", apex)
	r.Write("resolv.conf", "nameserver 127.0.0.1\n")
	r.Write("dbip-city-ipv4.mmdb", string(geodb.Bytes(t, 4, geodb.Flat("192.0.2.0/24", 50, 8))))
	r.Certificate()
	r.Write("ca.pem", r.Read("cert.pem"))
	r.Must(os.Mkdir(r.Path("keys"), 0o700))
	for _, key := range []string{"mirror1", "mirror2", "ops"} {
		r.Write("keys/"+key+".key", r.Key(key).Text())
	}
	stem, _ := signingKey(site{Rig: r})
	local := strings.NewReplacer("/etc/resolv.conf", "resolv.conf", "Kexample.com.+013+12345", stem)

	corefiles := []string{read("../../Corefile.example"), read("../../plugin/dssfilter/Corefile.example")}
	for _, corefile := range slices.Clone(corefiles) { // again, with the lines that they offer
		corefiles = append(corefiles, regexp.MustCompile(`(?m)^(\s*)#([^ ])`).ReplaceAllString(corefile, "$1$2"))
	}
	for _, page := range pagesOfTheDocs() {
		for _, block := range fenced.FindAllStringSubmatch(read(page), -1) {
			if block[1] == "zone" {
				r.Run("dssctl", "check", r.Write("example", apex+firstSetUp+block[2]))
			} else {
				corefiles = append(corefiles, block[2])
			}
		}
	}
	if len(corefiles) < 12 {
		t.Errorf("found only %d Corefiles", len(corefiles))
	}
	for _, corefile := range corefiles {
		server := isolated.Start("coredns", "-conf", r.Write("Corefile", local.Replace(corefile)))
		server.AwaitLog("CoreDNS-1", 1)
		if server.Stop(); strings.Contains(server.Log(), "does not exist") {
			t.Errorf("%s\n%s", corefile, server.Log())
		}
	}
}

func TestEveryLinkInTheDocsLeadsSomewhere(t *testing.T) {
	link := regexp.MustCompile(`(?:\]\(|src=")([^)"#:]*)(?:#([^)]+))?[)"]`)
	punctuation := regexp.MustCompile(`[^\w\n# -]`)
	for _, page := range pagesOfTheDocs() {
		text, _ := os.ReadFile(page)
		for _, m := range link.FindAllStringSubmatch(string(text), -1) {
			target, err := os.ReadFile(filepath.Join(filepath.Dir(page), cmp.Or(m[1], filepath.Base(page))))
			anchors := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(string(target)), ""), " ", "-")
			if err != nil || m[2] != "" && !strings.Contains(anchors, "#-"+m[2]+"\n") {
				t.Errorf("%s: %s", page, m[0])
			}
		}
	}
}

func pagesOfTheDocs() (all []string) {
	for _, pattern := range []string{"../../*.md", "../../docs/*.md", "../../plugin/*/README.md"} {
		pages, _ := filepath.Glob(pattern)
		all = append(all, pages...)
	}
	return all
}
