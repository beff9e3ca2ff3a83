package starter

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Write writes all the files or none, and overwrites nothing.
func Write(directory string, files []File) error {
	var taken []string
	for _, f := range files {
		path := filepath.Join(directory, f.Path)
		if _, err := os.Lstat(path); err == nil {
			taken = append(taken, path)
		}
	}
	if len(taken) > 0 {
		return fmt.Errorf("nothing was written, since these exist: %s; move them away, or choose another --dir", strings.Join(taken, ", "))
	}
	var w writer
	for _, f := range files {
		if err := w.write(filepath.Join(directory, f.Path), f); err != nil {
			w.undo()
			return fmt.Errorf("nothing was written: %w", err)
		}
	}
	return nil
}

// writer remembers the files and directories that it has made.
type writer struct{ made []string }

func (w *writer) write(path string, f File) error {
	if err := w.makeDirectory(filepath.Dir(path)); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, f.Mode)
	if err != nil {
		return err
	}
	w.made = append(w.made, path)
	_, err = file.WriteString(f.Text)
	return errors.Join(err, file.Close())
}

func (w *writer) makeDirectory(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || path == filepath.Dir(path) {
		return err
	}
	if err := w.makeDirectory(filepath.Dir(path)); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o755); err != nil {
		return err
	}
	w.made = append(w.made, path)
	return nil
}

func (w *writer) undo() {
	for _, path := range slices.Backward(w.made) {
		_ = os.Remove(path) // the first error is the one to tell
	}
}
