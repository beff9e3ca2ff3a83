package store

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"runtime/debug"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// ReadFile returns what a state file has for a zone, and leaves the file as it is.
func ReadFile(path, origin string) (saved Saved, err error) {
	err = view(path, func(tx *bolt.Tx) error {
		if err := inspectBuckets(tx); err != nil {
			return err
		}
		saved, err = load(tx.Bucket(zoneBucket(origin)))
		return err
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		err = errors.New("another process has it")
	}
	return saved, err
}

// inspect reads a whole state file without writing to it.
func inspect(path string) error { return view(path, inspectBuckets) }

// view opens a file that may be damaged, for reading.
func view(path string, read func(*bolt.Tx) error) (err error) {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if info.Size() == 0 {
		return errors.New("it is empty")
	}
	// bbolt trusts its pages, so damage shows as a panic or a fault in the mapping.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it is damaged (%v)", cause)
		}
	}()
	db, err := bolt.Open(path, 0, &bolt.Options{ReadOnly: true, PreLoadFreelist: true, Timeout: lockWait})
	if errors.Is(err, bolterrors.ErrTimeout) || errors.Is(err, os.ErrPermission) {
		return err
	}
	if err != nil {
		return fmt.Errorf("it is damaged, or not a state file (%s)", err.Error())
	}
	defer db.Close()
	return db.View(func(tx *bolt.Tx) error {
		if tx.Size() > info.Size() {
			return errors.New("it is damaged: its end is missing")
		}
		return read(tx)
	})
}

func inspectBuckets(tx *bolt.Tx) error {
	meta := tx.Bucket(metaBucket)
	if meta == nil {
		return errors.New("it is some other program's database")
	}
	if err := checkVersion(string(meta.Get(versionKey)), fileFormat); err != nil {
		return err
	}
	return tx.ForEach(func(name []byte, zone *bolt.Bucket) error {
		if bytes.Equal(name, metaBucket) {
			return nil
		}
		_, err := load(zone)
		return err
	})
}
