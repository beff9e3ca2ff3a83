package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// A state file can be removed, replaced or overwritten while we have it open.
// Writes then succeed, and are gone at the next start.

// ErrMoved says that a write may not have reached the path. See [File.Settle].
var ErrMoved = errors.New("the state file was removed or replaced")

// Settle makes sure that the file is at its path, and makes an empty one there if
// it is not. The generation rises each time, and every zone must then be saved whole.
func (f *File) Settle() (generation int, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.isAsWeLeftIt() {
		return f.generation, nil
	}
	f.closeDB()
	aside := f.path + ".replaced"
	switch err := os.Rename(f.path, aside); {
	case err == nil:
		log.Warningf("someone else has changed or replaced %s; what was there is now %s", f.path, aside)
	case !errors.Is(err, fs.ErrNotExist):
		return 0, fmt.Errorf("the state file was replaced, and what is there cannot be moved away: %w", err)
	}
	if err := f.open(); err != nil {
		return 0, err
	}
	log.Warningf("the state file %s was not where it belongs, and is written anew", f.path)
	f.generation++
	return f.generation, nil
}

func (f *File) isAsWeLeftIt() bool {
	now, err := os.Stat(f.path)
	if err != nil || f.db == nil {
		return false
	}
	return os.SameFile(now, f.left) && now.Size() == f.left.Size() && now.ModTime().Equal(f.left.ModTime())
}

// noteOwnWrite returns ErrMoved if the open file is not the one at the path.
func (f *File) noteOwnWrite() error {
	info, err := f.handle.Stat()
	if err != nil {
		return err
	}
	f.left = info
	if !f.isAsWeLeftIt() {
		return ErrMoved
	}
	return nil
}
