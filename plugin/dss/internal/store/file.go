package store

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"strconv"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/internal/durable"
)

const lockWait = time.Second

var (
	metaBucket = []byte("dss")
	versionKey = []byte("format")
	serialKey  = []byte("serial")
)

// ErrUnavailable marks a state file that cannot be had, as opposed to one that is bad.
var ErrUnavailable = errors.New("cannot open the state file")

// File is a state file. It holds a bucket for each zone.
type File struct {
	db *bolt.DB
}

// Saved is what a file holds for a zone.
type Saved struct {
	Serial    uint32
	HasSerial bool
	Items     []live.Item
}

// OpenFile opens a state file, or makes it. One that is damaged, foreign or
// newer is refused and left untouched.
func OpenFile(path string) (*File, error) {
	_, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = create(path)
	} else if err == nil {
		err = inspect(path)
	}
	var db *bolt.DB
	if err == nil {
		db, err = bolt.Open(path, 0o600, &bolt.Options{Timeout: lockWait})
	}
	_, inaccessible := errors.AsType[*fs.PathError](err)
	switch {
	case err == nil:
		return &File{db}, nil
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, fmt.Errorf("%w %s: another process has it; give each server its own with `state PATH`", ErrUnavailable, path)
	case inaccessible:
		return nil, fmt.Errorf("%w: %w; choose a writable place with `state PATH`, or `state none`", ErrUnavailable, err)
	}
	return nil, fmt.Errorf("state file %s is refused and left as it is: %w; restore it, or move it away to start without its drains", path, err)
}

// create builds the file under another name, so that a crash leaves no half of one.
func create(path string) error {
	draft := path + ".new" + strconv.Itoa(os.Getpid())
	defer os.Remove(draft)
	_ = os.Remove(draft) // one that a crash left; Open reports any trouble
	db, err := bolt.Open(draft, 0o600, nil)
	if err != nil {
		return err
	}
	err = db.Update(func(tx *bolt.Tx) error {
		meta, err := tx.CreateBucket(metaBucket)
		if err != nil {
			return err
		}
		return meta.Put(versionKey, []byte(strconv.Itoa(formatVersion)))
	})
	if err := errors.Join(err, db.Close()); err != nil {
		return err
	}
	return durable.Rename(draft, path)
}

// Close closes the file. All that was saved is on disk already.
func (f *File) Close() { _ = f.db.Close() }

// zoneBucket cannot clash with metaBucket: an origin ends with a dot.
func zoneBucket(origin string) []byte { return []byte(origin) }

// Load returns what is saved for a zone.
func (f *File) Load(origin string) (saved Saved, err error) {
	err = f.db.View(func(tx *bolt.Tx) error {
		saved, err = load(tx.Bucket(zoneBucket(origin)))
		return err
	})
	return saved, err
}

func load(zone *bolt.Bucket) (saved Saved, err error) {
	if zone == nil {
		return saved, nil
	}
	err = zone.ForEach(func(key, sealed []byte) error {
		value, err := unseal(key, sealed)
		if err != nil {
			return err
		}
		if string(key) == string(serialKey) {
			saved.HasSerial = true
			return json.Unmarshal(value, &saved.Serial)
		}
		item, err := decodeItem(string(key), value)
		saved.Items = append(saved.Items, item)
		return err
	})
	return saved, err
}

// Save writes items, and deletes those without an entry. It returns once they are on disk.
func (f *File) Save(origin string, items []live.Item) error {
	return f.update(origin, func(zone *bolt.Bucket) error {
		for _, item := range items {
			if err := put(zone, item); err != nil {
				return err
			}
		}
		return nil
	})
}

func put(zone *bolt.Bucket, item live.Item) error {
	key := []byte(encodeID(item.ID))
	if item.Entry == nil {
		return zone.Delete(key)
	}
	value, err := json.Marshal(item.Entry)
	if err != nil {
		return err
	}
	return zone.Put(key, seal(key, value))
}

// SaveSerial returns once the serial is on disk.
func (f *File) SaveSerial(origin string, serial uint32) error {
	return f.update(origin, func(zone *bolt.Bucket) error {
		return zone.Put(serialKey, seal(serialKey, strconv.AppendUint(nil, uint64(serial), 10)))
	})
}

func (f *File) update(origin string, write func(*bolt.Bucket) error) error {
	return f.db.Update(func(tx *bolt.Tx) error {
		zone, err := tx.CreateBucketIfNotExists(zoneBucket(origin))
		if err != nil {
			return err
		}
		return write(zone)
	})
}

// seal adds a checksum, since bbolt has none for keys and values.
func seal(key, value []byte) []byte {
	return binary.BigEndian.AppendUint32(value, checksum(key, value))
}

func unseal(key, sealed []byte) ([]byte, error) {
	end := len(sealed) - crc32.Size
	if end < 0 || binary.BigEndian.Uint32(sealed[end:]) != checksum(key, sealed[:end]) {
		return nil, fmt.Errorf("it is damaged at %.100q", key)
	}
	return sealed[:end], nil
}

func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(key), crc32.IEEETable, value)
}
