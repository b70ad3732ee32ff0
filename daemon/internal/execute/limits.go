package execute

import (
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/isingd/isingd/internal/bytesize"
)

// baseMemory is kept for the program itself and its record of work.
const baseMemory = 32 << 20

// Limits bound the work of a [Local].
type Limits struct {
	Workers int
	// Budget is the memory that the images under way may take together.
	Budget bytesize.Bytes
}

// BufferBytes is the memory for frames and results that wait their turn outside
// the executor. The budget leaves about that much of the process's memory free.
func (l Limits) BufferBytes() int64 { return max(int64(l.Budget)/8, 1) }

// ConfigureRuntime sets up the Go runtime for a process that should compute on the
// given number of threads and stay within the given memory. Zero stands for
// what the cgroup or the machine allows. GOGC and GOMEMLIMIT win if set.
func ConfigureRuntime(workers int, memory bytesize.Bytes) Limits {
	switch allowed := runtime.GOMAXPROCS(0); {
	case workers == 0:
		workers = allowed
	case workers > 1 && workers < allowed:
		// Tasks may ask for more threads between them. A single worker never
		// does, and should not have to share its thread with reads and writes.
		runtime.GOMAXPROCS(workers)
	}
	if memory == 0 {
		memory = allowedMemory()
	}
	soft := memory / 10 * 9 // the collector overshoots its limit a little
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(soft))
	}
	if os.Getenv("GOGC") == "" {
		paceCollections(firstGCPercent)
	}
	return Limits{Workers: workers, Budget: soft - min(baseMemory, memory/4)}
}

func allowedMemory() bytesize.Bytes {
	least := uint64(math.MaxInt64)
	for _, provider := range []memlimit.Provider{memlimit.FromCgroup, memlimit.FromSystem} {
		if limit, err := provider(); err == nil && limit > 0 {
			least = min(least, limit)
		}
	}
	return bytesize.Bytes(least)
}

const (
	// firstGCPercent puts the first collection at 32 MiB, which a run on a
	// small image never reaches.
	firstGCPercent = 800
	// leastGCPercent is for a large heap. That is mostly pixels: without
	// pointers a collection costs little, while garbage is as large as an image.
	leastGCPercent = 25
	// garbageAllowance is what a small heap may grow by between collections.
	garbageAllowance = 12 << 20
)

// paceCollections sets the collector's pace, and sets it anew after each collection.
func paceCollections(percent int) {
	debug.SetGCPercent(percent)
	runtime.AddCleanup(new(*int), func(struct{}) {
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(live)
		paceCollections(gcPercentFor(live[0].Value.Uint64()))
	}, struct{}{})
}

func gcPercentFor(live uint64) int {
	const smallestHeap = 4 << 20 // below this, the runtime paces as if the heap were this size
	return max(leastGCPercent, int(100*garbageAllowance/max(live, smallestHeap)))
}
