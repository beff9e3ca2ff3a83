package link

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/coredns-dss/dss/cmd/internal/linkload"
	"github.com/coredns-dss/dss/internal/durable"
)

// speedError is how far a peak may pass the stated speed, by the error of timing, before that is known to be made up.
const speedError = 1.1

// Learnt is what is known of a link whose rate was not given.
type Learnt struct {
	Interface string        `json:"interface"`
	Peak      linkload.Peak `json:"peak"`
	Speed     float64       `json:"speed"` // as the interface states it, or 0
}

// load learns from an interval. A stated speed is only an upper bound, since a provider may allow less.
func (l *Learnt) load(name string, speed float64, i linkload.Interval) float64 {
	if speed == 0 && name == l.Interface {
		speed = l.Speed // it states none while it has no carrier
	}
	if name != l.Interface || speed != l.Speed {
		*l = Learnt{Interface: name, Speed: speed}
	}
	load := l.Peak.Load(i)
	if speed > 0 && float64(l.Peak) <= speedError*speed {
		return max(load, i.AtRate(speed))
	}
	return load
}

const fileFormat = 1

type stored struct {
	Format int `json:"link_format"`
	Learnt
}

// ReadLearnt returns what Save has written, or nothing if there is no such file.
func ReadLearnt(path string) (Learnt, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Learnt{}, nil
	}
	if err != nil {
		return Learnt{}, err
	}
	var s stored
	if err := json.Unmarshal(data, &s); err != nil {
		return Learnt{}, fmt.Errorf("%s: %w", path, err)
	}
	if s.Format != fileFormat || s.Peak < 0 || s.Speed < 0 {
		return Learnt{}, fmt.Errorf("%s: it is damaged, or not of this release", path)
	}
	return s.Learnt, nil
}

// Save replaces a file.
func (l Learnt) Save(path string) error {
	data, err := json.Marshal(stored{fileFormat, l})
	if err != nil {
		return err
	}
	return durable.WriteFile(path, append(data, '\n'))
}
