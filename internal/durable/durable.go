// Package durable says where our programs keep files, and replaces them so that a crash leaves the old or the new one.
package durable

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// DirectoryVariable is the one in the environment by which a package or an image says where a program can write.
const DirectoryVariable = "DSS_STATE_DIRECTORY"

// Rename renames a file that is already on disk, and makes the new name last.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(to))
	if err != nil {
		return err
	}
	defer dir.Close()
	_ = dir.Sync() // not every system can sync a directory
	return nil
}

// WriteFile replaces the content of a file.
func WriteFile(path string, data []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Write is [WriteFile] for content that is made as it is written.
func Write(path string, write func(io.Writer) error) error {
	draft, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+draftMark)
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if err := errors.Join(write(draft), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return Rename(draft.Name(), path)
}

// RefusePipe is for a file that is read again and again, or that another file names. Opening a pipe waits for a writer.
func RefusePipe(path string) error {
	if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
		return fmt.Errorf("%s is a pipe, not a file", path)
	}
	return nil
}
