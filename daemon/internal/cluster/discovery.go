package cluster

import (
	"context"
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

// discovery knows the workers that have answered a ping lately. The queue decides
// who gets a job.
//
// Its clock runs only while the server has a ping and no reply comes. So workers are
// not missed because this sender's link is slow, or because the server is.
type discovery struct {
	pool     *pool.Pool
	software string
	log      *slog.Logger
	ping     func(context.Context) error
	joined   chan struct{} // signals a worker that was not known

	mutex     sync.Mutex
	workers   map[string]workerStatus
	clock     time.Duration
	lastSign  time.Duration // of any worker
	noneHeard bool          // the server says that nobody received the last ping
}

type workerStatus struct {
	slots   int
	replied time.Duration
}

// capacity sums up the workers that have answered.
type capacity struct{ workers, slots int }

func newDiscovery(p *pool.Pool, software string, log *slog.Logger) *discovery {
	d := &discovery{pool: p, software: software, log: log, joined: make(chan struct{}, 1), workers: map[string]workerStatus{}}
	d.ping = p.PingWorkers(d.recordReply)
	return d
}

// firstPing finds the workers before the sender starts, so that they are not
// reported as missing. It waits briefly for one reply, or for all.
func (d *discovery) firstPing(ctx context.Context, all bool) {
	ctx, cancel := d.pool.WhileAnswering(ctx)
	defer cancel()
	if d.ping(ctx) != nil {
		return
	}
	first := d.joined
	if all {
		first = nil
	}
	select {
	case <-first:
	case <-time.After(firstPingWait):
	}
}

// run pings until ctx ends.
func (d *discovery) run(ctx context.Context) {
	for {
		pause := d.pool.Heartbeat()
		if d.count().workers == 0 {
			pause = min(pause, longestPause/2) // so that a new worker is noticed soon
		}
		err := d.ping(ctx) // fails only without a server, which the pool reports
		if !channel.Sleep(ctx, pause, nil) {
			return
		}
		if err == nil {
			d.mutex.Lock()
			d.clock += pause
			d.mutex.Unlock()
		}
	}
}

func (d *discovery) recordReply(description []byte) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.noneHeard = len(description) == 0
	if d.noneHeard {
		clear(d.workers)
	}
	var worker wire.Worker
	if json.Unmarshal(description, &worker) != nil || worker.ID == "" {
		return
	}
	if _, known := d.workers[worker.ID]; !known {
		channel.Notify(d.joined)
		if worker.Software != d.software {
			d.log.Warn("a worker runs another release, so its files may differ from local ones", "worker", worker.ID, "theirs", worker.Software, "ours", d.software)
		}
	}
	d.workers[worker.ID], d.lastSign = workerStatus{slots: worker.Slots, replied: d.clock}, d.clock
}

// noteSign records that some worker has written about a job.
func (d *discovery) noteSign() {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.lastSign = d.clock
}

// mayHaveWorkers reports whether a worker is connected whose reply may just be late.
func (d *discovery) mayHaveWorkers() bool {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return !d.noneHeard && !d.isStale(d.lastSign)
}

func (d *discovery) isStale(sign time.Duration) bool {
	return d.clock-sign > maxMissedPings*d.pool.Heartbeat()
}

func (d *discovery) count() capacity {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	var total capacity
	for id, worker := range d.workers {
		if d.isStale(worker.replied) {
			delete(d.workers, id)
			continue
		}
		total.workers++
		total.slots += worker.slots
	}
	return total
}
