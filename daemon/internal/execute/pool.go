package execute

import (
	"context"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/pipeline"
)

const (
	// idleTime is how long working memory is kept while there is no work.
	idleTime = 20 * time.Second
	// collectAtOnceBytes is the amount of dropped memory that is collected at
	// once, so that the next image can reuse its pages.
	collectAtOnceBytes = 16 << 20
)

// processor is a [pipeline.Processor], or a test's stand-in.
type processor interface {
	Process(ctx context.Context, job pipeline.Job, workers int, result *pipeline.Result) error
}

// pooledProcessor is a processor with the working memory that it has grown.
type pooledProcessor struct {
	processor
	size bytesize.Bytes
}

// processorPool keeps idle processors, so that a series of like images allocates
// nothing. Their memory counts against the budget, and gives way to new work.
type processorPool struct {
	limits Limits
	create func() processor

	mutex  sync.Mutex
	idle   []*pooledProcessor // the latest last
	inUse  bytesize.Bytes
	expiry *time.Timer
}

// take returns a processor for an admitted claim. A processor that is larger
// than needed holds memory that no claim accounts for. It is reused only if it
// is so small that one for each worker would take a quarter of the budget.
func (p *processorPool) take(need bytesize.Bytes) *pooledProcessor {
	p.mutex.Lock()
	small := p.limits.Budget / bytesize.Bytes(4*p.limits.Workers)
	best := -1
	for i, pooled := range p.idle {
		suits := pooled.size == need || pooled.size > need && pooled.size <= small
		if suits && (best < 0 || pooled.size <= p.idle[best].size) {
			best = i
		}
	}
	if best >= 0 {
		defer p.mutex.Unlock()
		pooled := p.idle[best]
		p.idle = slices.Delete(p.idle, best, best+1)
		p.inUse += pooled.size
		return pooled
	}
	p.inUse += need
	dropped := p.makeRoom()
	p.mutex.Unlock()
	if dropped >= collectAtOnceBytes {
		runtime.GC()
	}
	return &pooledProcessor{p.create(), need}
}

// makeRoom drops the oldest idle processor, which a new one replaces, and as
// many more as the budget demands.
func (p *processorPool) makeRoom() (dropped bytesize.Bytes) {
	total := p.inUse
	for _, pooled := range p.idle {
		total += pooled.size
	}
	for len(p.idle) > 0 && (dropped == 0 || total-dropped > p.limits.Budget) {
		dropped += p.idle[0].size
		p.idle = slices.Delete(p.idle, 0, 1)
	}
	return dropped
}

// put takes a processor back, or drops it if a panic has left its state in doubt.
func (p *processorPool) put(pooled *pooledProcessor, reusable bool) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.inUse -= pooled.size
	if reusable {
		p.idle = append(p.idle, pooled)
	}
	if p.expiry == nil {
		p.expiry = time.AfterFunc(idleTime, p.clear)
	}
	p.expiry.Reset(idleTime)
}

func (p *processorPool) clear() {
	p.mutex.Lock()
	p.idle = nil
	p.mutex.Unlock()
	debug.FreeOSMemory()
}
