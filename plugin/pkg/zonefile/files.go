package zonefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cespare/xxhash/v2"

	"github.com/coredns-dss/dss/plugin/pkg/textfile"
)

// File is the state in which a file was found. Two are equal if the content is.
type File struct {
	Path         string
	Unreadable   bool
	Size         int
	Unterminated bool // the last line has no line end
	sum          uint64
}

// Now returns the state in which the file is now.
func (f File) Now() File {
	_, now, _ := load(f.Path, maxBytes)
	return now
}

// loader returns the decoded text of a file of at most limit bytes.
type loader func(path string, limit int) (string, File, error)

func load(path string, limit int) (string, File, error) {
	data, err := readAtMost(path, limit)
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		return "", File{Path: path, Unreadable: true}, err
	}
	text, err := textfile.Decode(data)
	file := File{Path: path, Size: len(data), sum: xxhash.Sum64(data)}
	file.Unterminated = len(text) > 0 && text[len(text)-1] != '\n'
	return string(text), file, err
}

func readAtMost(path string, limit int) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Mode()&fs.ModeDevice != 0 {
		return nil, errors.New("it is a device, not a file")
	}
	tooLarge := fmt.Errorf("a zone and its includes may hold %d MiB; split it into zones", maxBytes>>20)
	if info.Size() > int64(limit) {
		return nil, tooLarge
	}
	buffer := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	if _, err := buffer.ReadFrom(io.LimitReader(f, int64(limit)+1)); err != nil {
		return nil, err
	}
	if buffer.Len() > limit {
		return nil, tooLarge
	}
	return buffer.Bytes(), nil
}

// findInclude resolves a relative $INCLUDE. CoreDNS looks beside the including
// file and BIND in its working directory, which usually holds the zone file.
// Any of them will do, but not two with different files.
func findInclude(name, including, zoneFile string) (string, error) {
	if filepath.IsAbs(name) {
		return name, nil
	}
	found := filepath.Join(filepath.Dir(including), name)
	foundInfo, _ := os.Stat(found)
	for _, dir := range []string{filepath.Dir(zoneFile), "."} {
		path := filepath.Join(dir, name)
		info, err := os.Stat(path)
		switch {
		case err != nil:
		case foundInfo == nil:
			found, foundInfo = path, info
		case !os.SameFile(info, foundInfo):
			return "", fmt.Errorf("%q could mean %s or %s; give an absolute path", name, found, path)
		}
	}
	return found, nil
}
