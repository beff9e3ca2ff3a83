package zonefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/coredns-dss/dss/internal/durable"
	"github.com/coredns-dss/dss/plugin/pkg/textfile"
)

// File is a file as it was found. Two are equal if their content is.
type File struct {
	Path       string
	text       string
	unreadable bool
}

// Now returns the file as it is now.
func (f File) Now() File {
	if durable.RefusePipe(f.Path) != nil {
		return File{Path: f.Path, unreadable: true}
	}
	now, _ := load(f.Path, maxBytes)
	return now
}

// Size returns the length of the text.
func (f File) Size() int { return len(f.text) }

// EndsMidLine reports whether the last line has no line end.
func (f File) EndsMidLine() bool { return f.text != "" && !strings.HasSuffix(f.text, "\n") }

// IsStartOf reports whether f is what would be left of whole if it were cut short.
func (f File) IsStartOf(whole File) bool {
	return len(f.text) < len(whole.text) && strings.HasPrefix(whole.text, f.text)
}

// loader reads a file of at most limit bytes.
type loader func(path string, limit int) (File, error)

func load(path string, limit int) (File, error) {
	data, err := readAtMost(path, limit)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // the report names the file
	}
	if err == nil {
		data, err = textfile.Decode(data)
	}
	return File{Path: path, text: string(data), unreadable: err != nil}, err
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
