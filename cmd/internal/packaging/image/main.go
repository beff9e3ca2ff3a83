// Command image builds the container images of one architecture, without a daemon or
// a registry. `podman load` and `docker load` read them. Run it with `make dist`.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"path/filepath"
	"strings"
	"time"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"

	"github.com/coredns-dss/dss/internal/durable"
)

const (
	// user is the usual one for images without a distribution.
	user           = 65532
	stateDirectory = "/var/lib/dss"
)

type image struct {
	name     string
	programs []string
	config   v1.Config
}

var images = []image{
	{"dss-coredns", []string{"coredns", "dssctl"}, v1.Config{
		Entrypoint:   []string{"coredns"},
		Cmd:          []string{"-conf", "/etc/dss/Corefile"},
		Env:          []string{durable.DirectoryVariable + "=" + stateDirectory},
		Volumes:      map[string]struct{}{stateDirectory: {}},
		ExposedPorts: map[string]struct{}{"53/udp": {}, "53/tcp": {}},
	}},
	{"dss-load-agent", []string{"load-agent"}, v1.Config{
		Entrypoint: []string{"load-agent"},
		Env:        []string{"LOAD_AGENT_KEY_FILE=/etc/dss/load-agent.key", durable.DirectoryVariable + "=" + stateDirectory},
		Volumes:    map[string]struct{}{stateDirectory: {}},
	}},
}

// build is what the flags say.
type build struct {
	arch, version string
	from, to      string
	time          time.Time
}

func main() {
	var b build
	flag.StringVar(&b.arch, "arch", "", "as GOARCH")
	flag.StringVar(&b.version, "version", "", "the release")
	flag.StringVar(&b.from, "from", "", "the directory with the programs and LICENSE")
	flag.StringVar(&b.to, "to", "", "the directory for the images")
	seconds := flag.Int64("time", 0, "of all files, in Unix seconds")
	flag.Parse()
	b.time = time.Unix(*seconds, 0).UTC()
	for _, one := range images {
		if err := b.save(one); err != nil {
			log.Fatalf("image %s: %v", one.name, err)
		}
	}
}

func (b build) assemble(one image) (v1.Image, error) {
	config := one.config
	config.User = fmt.Sprintf("%d:%d", user, user)
	config.WorkingDir = "/etc/dss"
	config.Env = append(config.Env, "PATH=/usr/bin")
	config.Labels = map[string]string{
		"org.opencontainers.image.source":   "https://github.com/coredns-dss/dss",
		"org.opencontainers.image.version":  b.version,
		"org.opencontainers.image.licenses": "Apache-2.0",
	}
	created := v1.Time{Time: b.time}
	base, baseErr := mutate.ConfigFile(empty.Image, &v1.ConfigFile{
		OS: "linux", Architecture: b.arch, Created: created, Config: config, RootFS: v1.RootFS{Type: "layers"},
	})
	layer, layerErr := b.layer(one.programs)
	if err := errors.Join(baseErr, layerErr); err != nil {
		return nil, err
	}
	return mutate.Append(base, mutate.Addendum{Layer: layer, History: v1.History{Created: created, CreatedBy: "make dist"}})
}

func (b build) save(one image) error {
	assembled, err := b.assemble(one)
	if err != nil {
		return err
	}
	tagged := map[name.Reference]v1.Image{}
	for _, version := range []string{strings.ReplaceAll(b.version, "+", "-"), "latest"} {
		// With a host in the name, no engine asks a public registry for it.
		tag, err := name.NewTag("localhost/" + one.name + ":" + version)
		if err != nil {
			return err
		}
		tagged[tag] = assembled
	}
	return tarball.MultiRefWriteToFile(filepath.Join(b.to, fmt.Sprintf("%s_%s_%s.image.tar", one.name, b.version, b.arch)), tagged)
}
