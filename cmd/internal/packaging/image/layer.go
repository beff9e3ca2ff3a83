package main

import (
	"archive/tar"
	"bytes"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"golang.org/x/crypto/x509roots/fallback/bundle"
)

// mayBindLowPorts is what `setcap cap_net_bind_service=ep` stores. Docker gives a
// user other than root no capability in any other way.
const mayBindLowPorts = "\x01\x00\x00\x02" + "\x00\x04\x00\x00" + "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"

type entry struct {
	tar.Header
	data []byte
}

func directory(path string, owner int) entry {
	return entry{Header: tar.Header{Typeflag: tar.TypeDir, Name: path + "/", Mode: 0o755, Uid: owner, Gid: owner}}
}

func file(path string, mode int64, data []byte) entry {
	return entry{tar.Header{Typeflag: tar.TypeReg, Name: path, Mode: mode, Size: int64(len(data))}, data}
}

// layer is the whole root: there is no shell, and no library.
func (b build) layer(programs []string) (v1.Layer, error) {
	entries, err := b.entries(programs)
	if err != nil {
		return nil, err
	}
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for _, e := range entries {
		e.ModTime = b.time
		headerErr := w.WriteHeader(&e.Header)
		if _, err := w.Write(e.data); headerErr != nil || err != nil {
			return nil, errors.Join(headerErr, err)
		}
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	return tarball.LayerFromOpener(func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(archive.Bytes())), nil })
}

func (b build) entries(programs []string) ([]entry, error) {
	licence, err := os.ReadFile(filepath.Join(b.from, "LICENSE"))
	if err != nil {
		return nil, err
	}
	var entries []entry
	for _, path := range []string{"etc", "etc/ssl", "etc/ssl/certs", "usr", "usr/bin", "var", "var/lib"} {
		entries = append(entries, directory(path, 0))
	}
	entries = append(entries,
		directory("etc/dss", user),
		directory(stateDirectory[1:], user),
		file("LICENSE", 0o644, licence),
		file("etc/passwd", 0o644, fmt.Appendf(nil, "root:x:0:0::/:/nonexistent\ndss:x:%d:%[1]d::%s:/nonexistent\n", user, stateDirectory)),
		file("etc/group", 0o644, fmt.Appendf(nil, "root:x:0:\ndss:x:%d:\n", user)),
		file("etc/ssl/certs/ca-certificates.crt", 0o644, rootCertificates()))
	for _, program := range programs {
		data, err := os.ReadFile(filepath.Join(b.from, program))
		if err != nil {
			return nil, err
		}
		e := file("usr/bin/"+program, 0o755, data)
		if program == "coredns" {
			e.PAXRecords = map[string]string{"SCHILY.xattr.security.capability": mayBindLowPorts}
		}
		entries = append(entries, e)
	}
	return entries, nil
}

// rootCertificates are Mozilla's, for checks by HTTPS. PEM cannot hold a constraint, so roots with one are left out.
func rootCertificates() []byte {
	var text []byte
	for root := range bundle.Roots() {
		if root.Constraint == nil {
			text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: root.Certificate})...)
		}
	}
	return text
}
