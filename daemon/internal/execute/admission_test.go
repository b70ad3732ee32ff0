package execute

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/isingd/isingd/internal/bytesize"
)

// arrive queues a claim without waiting for it.
func (a *admission) arrive(c claim) *claim {
	a.serial++
	c.serial, c.granted = a.serial, make(chan struct{})
	a.waiting = append(a.waiting, &c)
	a.grant()
	return &c
}

func (a *admission) expectRunning(t *testing.T, want ...*claim) {
	t.Helper()
	if !slices.Equal(a.running, want) {
		t.Fatalf("running %v, want %v", a.running, want)
	}
}

func TestSmallImagesPassAHugeOneButCannotStarveIt(t *testing.T) {
	a := &admission{limits: Limits{Workers: 4, Budget: 100}}
	first, second := a.arrive(claim{memory: 70}), a.arrive(claim{memory: 95})
	small := a.arrive(claim{memory: 10})
	a.expectRunning(t, first, small)

	a.release(first)
	later := a.arrive(claim{memory: 10})
	a.expectRunning(t, small)
	a.release(small)
	a.expectRunning(t, second)
	a.release(second)
	a.expectRunning(t, later)
}

func TestSmallImageGetsASlotWhileLargeOnesHoldAll(t *testing.T) {
	a := &admission{limits: Limits{Workers: 2, Budget: 100}}
	large, small := claim{memory: 10, pixels: LargePixels}, claim{memory: 1, pixels: 100}
	first, second, _ := a.arrive(large), a.arrive(large), a.arrive(large)
	passing, _ := a.arrive(small), a.arrive(small)
	a.expectRunning(t, first, second, passing)
}

func TestThreadsGoToOneImageOrAreShared(t *testing.T) {
	for _, c := range []struct {
		name  string
		claim claim
		want  int
	}{
		{"the only image", claim{memory: 1}, 8},
		{"one of two", claim{memory: 1, backlog: 1}, 4},
		{"one of many", claim{memory: 1, backlog: 50}, 1},
		{"one of many that only fit alone", claim{memory: 60, backlog: 50}, 8},
	} {
		a := &admission{limits: Limits{Workers: 8, Budget: 100}}
		if got := a.arrive(c.claim).threads; got != c.want {
			t.Errorf("%s: %d threads, want %d", c.name, got, c.want)
		}
	}
}

func TestRandomClaimsKeepTheLimitsAndAllRun(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		a := &admission{limits: Limits{Workers: 1 + random.IntN(4), Budget: 100}}
		for left := 40; left > 0 || len(a.running) > 0; {
			if left > 0 && (len(a.running) == 0 || random.IntN(2) == 0) {
				left--
				a.arrive(claim{memory: bytesize.Bytes(1 + random.IntN(100)>>random.IntN(4)), alone: random.IntN(10) == 0})
			} else {
				a.release(a.running[random.IntN(len(a.running))])
			}
			crowded := len(a.running) > 1 && slices.ContainsFunc(a.running, func(c *claim) bool { return c.alone })
			if a.Admitted() > 100 || len(a.running) > a.limits.Workers || crowded || len(a.running) == 0 && len(a.waiting) > 0 {
				t.Fatalf("seed %d: %d claims run with %d bytes while %d wait", seed, len(a.running), a.Admitted(), len(a.waiting))
			}
		}
	}
}
