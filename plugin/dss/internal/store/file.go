package store

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"sync"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/coredns-dss/dss/internal/durable"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
)

const lockWait = time.Second

var (
	metaBucket = []byte("dss")
	versionKey = []byte("format")
	serialKey  = []byte("serial")
)

// ErrUnavailable marks a state file that cannot be had, as opposed to one that is bad.
var ErrUnavailable = errors.New("cannot open the state file")

// ErrLocked is one cause of that.
var ErrLocked = errors.New("another process has it")

// File is a state file. It holds a bucket for each zone.
type File struct {
	path string

	mu         sync.Mutex
	db         *bolt.DB    // nil after a fault
	handle     *os.File    // the database's
	left       fs.FileInfo // as it was after our last write
	generation int
	unused     bool // we made it, and have saved nothing
}

// Saved is what a file holds for a zone.
type Saved struct {
	Serial    uint32
	HasSerial bool
	Items     []facts.Item
}

// OpenFile opens a state file, or makes it. One that is damaged, foreign or
// newer is refused and left untouched.
func OpenFile(path string) (*File, error) {
	f := &File{path: path, generation: 1}
	if err := f.open(); err != nil {
		return nil, err
	}
	durable.RemoveDrafts(path) // we have the lock, so none is in use
	return f, nil
}

func (f *File) open() error {
	_, err := os.Stat(f.path)
	f.unused = errors.Is(err, fs.ErrNotExist)
	if f.unused {
		err = create(f.path)
	} else if err == nil {
		err = inspect(f.path)
	}
	if err == nil {
		f.db, err = bolt.Open(f.path, 0o600, &bolt.Options{Timeout: lockWait, OpenFile: f.keepHandle})
	}
	if err != nil {
		return explainOpening(f.path, err)
	}
	return f.noteOwnWrite()
}

func (f *File) keepHandle(path string, flags int, mode os.FileMode) (handle *os.File, err error) {
	f.handle, err = os.OpenFile(path, flags, mode)
	return f.handle, err
}

func explainOpening(path string, err error) error {
	_, inaccessible := errors.AsType[*fs.PathError](err)
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return fmt.Errorf("%w %s: %w; give each server its own with `state PATH`", ErrUnavailable, path, ErrLocked)
	case inaccessible:
		return fmt.Errorf("%w: %w; choose a writable place with `state PATH`, or `state none`", ErrUnavailable, err)
	}
	return fmt.Errorf("state file %s is refused and left as it is: %w; restore it, or move it away to start without its drains", path, err)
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
	err = db.Update(func(tx *bolt.Tx) error { return stampFormat(tx, nil) })
	if err := errors.Join(err, db.Close()); err != nil {
		return err
	}
	return durable.Rename(draft, path)
}

// stampFormat is all the migration that is needed: the entries of format 1 are ours, without a scope. It never lowers the format.
func stampFormat(tx *bolt.Tx, items []facts.Item) error {
	format := formatWithoutHosts
	if slices.ContainsFunc(items, func(item facts.Item) bool { return item.Host != "" }) {
		format = formatWithoutLags
	}
	if slices.ContainsFunc(items, func(item facts.Item) bool { return item.Kind == facts.Lag }) {
		format = fileFormat
	}
	meta, err := tx.CreateBucketIfNotExists(metaBucket)
	if err != nil {
		return err
	}
	if stored, _ := strconv.Atoi(string(meta.Get(versionKey))); stored >= format {
		return nil
	}
	return meta.Put(versionKey, []byte(strconv.Itoa(format)))
}

// Close closes the file. All that was saved is on disk already. One that was
// made for a reload that failed is removed again.
func (f *File) Close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.unused && f.isAsWeLeftIt() {
		_ = os.Remove(f.path) // an empty one does no harm
	}
	f.closeDB()
}

func (f *File) closeDB() {
	if f.db != nil {
		_ = f.db.Close()
		f.db = nil
	}
}

// use runs a transaction, unless someone else has been at the file. If they
// overwrite it meanwhile, bbolt panics or faults, and may keep its locks.
func (f *File) use(transact func() error) (err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.isAsWeLeftIt() {
		return ErrMoved
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			f.db = nil
			err = errors.Join(ErrMoved, f.handle.Close())
		}
	}()
	return errors.Join(transact(), f.noteOwnWrite())
}

// zoneBucket cannot clash with metaBucket: an origin ends with a dot.
func zoneBucket(origin string) []byte { return []byte(origin) }

// Load returns what is saved for a zone.
func (f *File) Load(origin string) (saved Saved, err error) {
	read := func(tx *bolt.Tx) error {
		saved, err = load(tx.Bucket(zoneBucket(origin)))
		return err
	}
	err = f.use(func() error { return f.db.View(read) })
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

// Save writes the serial if there is one and the items, and deletes those
// without an entry. It returns once all is on disk, at the path.
func (f *File) Save(origin string, generation int, changes Saved) error {
	write := func(tx *bolt.Tx) error {
		zone, err := tx.CreateBucketIfNotExists(zoneBucket(origin))
		if err != nil {
			return err
		}
		return errors.Join(stampFormat(tx, changes.Items), putAll(zone, changes))
	}
	return f.use(func() error {
		if generation != f.generation {
			return ErrMoved
		}
		f.unused = false
		return f.db.Update(write)
	})
}

func putAll(zone *bolt.Bucket, changes Saved) error {
	for _, item := range changes.Items {
		if err := put(zone, item); err != nil {
			return err
		}
	}
	if !changes.HasSerial {
		return nil
	}
	return zone.Put(serialKey, seal(serialKey, strconv.AppendUint(nil, uint64(changes.Serial), 10)))
}

func put(zone *bolt.Bucket, item facts.Item) error {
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
