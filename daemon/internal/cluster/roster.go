package cluster

import (
	"encoding/json"
	"log/slog"
	"sync"
	"time"

	"github.com/isingd/isingd/daemon/internal/channel"
	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/cluster/wire"
)

// missedCalls is how many roll calls in a row a worker may miss and still count.
const missedCalls = 3

const musterTime = 250 * time.Millisecond

// roster knows the workers that have answered a roll call lately. It serves
// only to report; the queue decides who gets a job.
type roster struct {
	pool     *pool.Pool
	software string
	log      *slog.Logger
	call     func() error
	joined   chan struct{} // signals a worker that was not known

	mutex   sync.Mutex
	present map[string]attendance
}

type attendance struct {
	slots int
	until time.Time
}

// capacity sums up the workers that are present.
type capacity struct{ workers, slots int }

func newRoster(p *pool.Pool, software string, log *slog.Logger) (*roster, error) {
	r := &roster{pool: p, software: software, log: log, joined: make(chan struct{}, 1), present: map[string]attendance{}}
	var err error
	r.call, err = p.RollCall(r.note)
	return r, err
}

// muster holds the first roll call, so that nobody is told of missing workers
// who are there. It waits briefly for one reply, or for all.
func (r *roster) muster(all bool) {
	if r.call() != nil {
		return
	}
	first := r.joined
	if all {
		first = nil
	}
	select {
	case <-first:
		channel.Notify(r.joined)
	case <-time.After(musterTime):
	}
}

func (r *roster) note(description []byte) {
	var worker wire.Worker
	if json.Unmarshal(description, &worker) != nil || worker.ID == "" {
		return
	}
	beat := r.pool.Beat()
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if _, known := r.present[worker.ID]; !known {
		channel.Notify(r.joined)
		if worker.Software != r.software {
			r.log.Warn("a worker runs another release, so its files may differ from local ones", "worker", worker.ID, "theirs", worker.Software, "ours", r.software)
		}
	}
	r.present[worker.ID] = attendance{slots: worker.Slots, until: time.Now().Add(missedCalls*beat + beat/2)}
}

func (r *roster) count() capacity {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	var total capacity
	for id, worker := range r.present {
		if time.Now().After(worker.until) {
			delete(r.present, id)
			continue
		}
		total.workers++
		total.slots += worker.slots
	}
	return total
}
