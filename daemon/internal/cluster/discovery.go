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

// maxMissedPings is how many pings in a row a worker may miss and still count.
const maxMissedPings = 3

// firstPingWait is how much a pool without workers may delay a sender's start.
const firstPingWait = 250 * time.Millisecond

// discovery knows the workers that have answered a ping lately. It serves
// only to report; the queue decides who gets a job.
type discovery struct {
	pool     *pool.Pool
	software string
	log      *slog.Logger
	ping     func() error
	joined   chan struct{} // signals a worker that was not known

	mutex   sync.Mutex
	workers map[string]workerStatus
}

type workerStatus struct {
	slots int
	until time.Time
}

// capacity sums up the workers that have answered.
type capacity struct{ workers, slots int }

func newDiscovery(p *pool.Pool, software string, log *slog.Logger) (*discovery, error) {
	d := &discovery{pool: p, software: software, log: log, joined: make(chan struct{}, 1), workers: map[string]workerStatus{}}
	var err error
	d.ping, err = p.PingWorkers(d.recordReply)
	return d, err
}

// firstPing finds the workers before the sender starts, so that they are not
// reported as missing. It waits briefly for one reply, or for all.
func (d *discovery) firstPing(all bool) {
	if d.ping() != nil {
		return
	}
	first := d.joined
	if all {
		first = nil
	}
	select {
	case <-first:
		channel.Notify(d.joined)
	case <-time.After(firstPingWait):
	}
}

func (d *discovery) recordReply(description []byte) {
	var worker wire.Worker
	if json.Unmarshal(description, &worker) != nil || worker.ID == "" {
		return
	}
	heartbeat := d.pool.Heartbeat()
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if _, known := d.workers[worker.ID]; !known {
		channel.Notify(d.joined)
		if worker.Software != d.software {
			d.log.Warn("a worker runs another release, so its files may differ from local ones", "worker", worker.ID, "theirs", worker.Software, "ours", d.software)
		}
	}
	d.workers[worker.ID] = workerStatus{slots: worker.Slots, until: time.Now().Add(maxMissedPings*heartbeat + heartbeat/2)}
}

func (d *discovery) count() capacity {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	var total capacity
	for id, worker := range d.workers {
		if time.Now().After(worker.until) {
			delete(d.workers, id)
			continue
		}
		total.workers++
		total.slots += worker.slots
	}
	return total
}
