package cluster

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/internal/testing/natstest"
)

func TestServerMayStartLast(t *testing.T) {
	r, server := startRig(t)
	r.hurry()
	server.Stop()
	w, s := r.worker(local(1)), r.sender()
	orders := r.placeMany(s, 4, inlineSide, storedSide)
	if w.Ready() == nil || s.Ready() == nil {
		t.Errorf("without a server the worker says %v and the sender %v", w.Ready(), s.Ready())
	}
	server.Restart()
	expectLocal(orders...)
	r.untilClean()
}

func TestJobsOutliveTheServer(t *testing.T) {
	t.Parallel()
	for name, losesData := range map[string]bool{"with its data": false, "without its data": true} {
		t.Run(name, func(t *testing.T) {
			r, server := startRig(t)
			r.hurry()
			g := newGate(2)
			r.worker(g)
			orders := r.placeMany(r.sender(), 8, storedSide, inlineSide)
			r.untilStarted(g, 2)
			r.untilHolds(8, jobStream)
			server.Stop()
			g.open() // two jobs end with nobody to tell
			r.untilLogged("waiting for NATS")
			if losesData {
				server.Options.StoreDir = t.TempDir()
			}
			server.Restart()
			expectLocal(orders...)
			r.untilClean()
		})
	}
}

func TestJobsOutliveTheirStreams(t *testing.T) {
	r, _ := startRig(t)
	r.hurry()
	orders := r.placeMany(r.sender(), 4, storedSide, inlineSide)
	r.untilHolds(4, jobStream)
	_, js := r.client()
	for _, name := range []string{jobStream, imageStream, resultStream} {
		if err := js.DeleteStream(t.Context(), name); err != nil {
			t.Fatal(err)
		}
	}
	r.worker(local(1))
	expectLocal(orders...)
}

func TestWhatNobodyRemovesExpires(t *testing.T) {
	r, _ := startRig(t)
	r.hurry()
	r.settings.Expiry = time.Second
	s := r.sender()
	r.placeMany(s, 2, storedSide)
	r.untilLogged("the job left the queue") // and is submitted again
	s.pool.Close()                          // from here on it can clean up nothing
	r.untilClean()
}

func TestWhatKilledProcessesLeaveIsRemoved(t *testing.T) {
	r, _ := startRig(t)
	r.hurry()
	s := r.sender()
	r.untilClean()
	_, js := r.client()
	gone := pool.NewSenderName()
	for bucket, names := range map[string][]string{
		"isingd_images":  {gone + ".1", s.id + ".1", "script.1"},
		"isingd_results": {gone + ".2.worker.1"},
	} {
		for _, name := range names {
			must(must(js.ObjectStore(t.Context(), bucket)).PutString(t.Context(), name, "one chunk"))
		}
		must(js.Publish(t.Context(), "$O."+bucket+".C.unfinished", []byte("one chunk")))
	}
	r.untilHolds(0, resultStream)
	r.untilHolds(4, imageStream)
	for _, name := range []string{s.id + ".1", "script.1"} {
		if _, err := must(js.ObjectStore(t.Context(), "isingd_images")).GetString(t.Context(), name); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// A request that is lost has no reply and no error, so each step of a job needs
// a time limit of its own.
func TestAnyMessageMayBeLost(t *testing.T) {
	t.Parallel()
	// The cases spend their time waiting, so they do not queue for the few
	// places of parallel tests.
	var cases sync.WaitGroup
	for _, c := range []struct {
		step, subject string
		nth           int32
	}{
		{"creating the queue", "$JS.API.STREAM.CREATE." + jobStream, 1},
		{"a chunk of the image", "$O.isingd_images.C.", 2},
		{"the image's description", "$O.isingd_images.M.", 1},
		{"the job", "isingd.jobs.", 1},
		{"asking for a job", "$JS.API.CONSUMER.MSG.NEXT.", 1},
		{"looking up the image", "$JS.API.DIRECT.GET." + imageStream, 1},
		{"fetching the image", "$JS.API.DIRECT.GET." + imageStream, 3},
		{"a chunk of the result", "$O.isingd_results.C.", 2},
		{"the answer", "isingd.answers.", 2},
		{"finishing the job", "$JS.ACK.", 1},
		{"looking up the result", "$JS.API.DIRECT.GET." + resultStream, 1},
		{"fetching the result", "$JS.API.DIRECT.GET." + resultStream, 3},
		{"cleaning up", "$JS.API.STREAM.PURGE.", 1},
	} {
		cases.Go(func() {
			t.Run(c.step, func(t *testing.T) {
				server := natstest.Start(t, smallMessages)
				var seen atomic.Int32
				r := newRig(t, server.Lossy(func(subject string) bool {
					return strings.HasPrefix(subject, c.subject) && seen.Add(1) == c.nth
				}))
				r.hurry()
				r.worker(local(1))
				expectLocal(r.placeMany(r.sender(), 1, storedSide)...)
				r.until("the message has been lost", func() bool { return seen.Load() >= c.nth })
				r.untilClean()
			})
		})
	}
	cases.Wait()
}

func TestFinishedJobThatStaysInTheQueue(t *testing.T) {
	r, server := startRig(t)
	r.hurry()
	// A stream that is no work queue keeps every finished job, as a cluster
	// does with a few when its leader goes.
	_, js := r.client()
	must(js.CreateStream(t.Context(), jetstream.StreamConfig{Name: jobStream, Subjects: []string{"isingd.jobs.*.*"}}))
	var finished atomic.Bool
	r.settings.URL = server.Lossy(func(subject string) bool {
		if strings.HasPrefix(subject, "$JS.ACK.") {
			finished.Store(true)
		}
		return strings.HasPrefix(subject, "isingd.answers.") && !finished.Load()
	})
	r.worker(local(1))
	expectLocal(r.placeMany(r.sender(), 1, inlineSide)...)
	r.untilClean()
}

func TestClusterLosesItsLeader(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for elections")
	}
	t.Parallel()
	cluster := natstest.StartCluster(t, 3, smallMessages)
	r := newRig(t, cluster.URL())
	r.settings.Replicas, r.settings.Lease = 3, 2*time.Second
	g := newGate(2)
	r.worker(g)
	r.worker(g)
	s := r.sender()
	orders := r.placeMany(s, 12, storedSide, inlineSide)
	r.untilStarted(g, 4)
	leader := -1
	_, js := r.client()
	r.until("the queue has a leader", func() bool {
		if queue, err := js.Stream(t.Context(), jobStream); err == nil {
			leader = slices.IndexFunc(cluster, func(s *natstest.Server) bool { return s.Options.ServerName == queue.CachedInfo().Cluster.Leader })
		}
		return leader >= 0
	})
	cluster[leader].Stop()
	g.open()
	expectLocal(append(orders, r.placeMany(s, 6, inlineSide, storedSide)...)...)
	r.untilHolds(0, jobStream, imageStream)
}
