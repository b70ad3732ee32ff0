package cluster

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/internal/testing/natstest"
	"github.com/isingd/isingd/pipeline"
)

func TestSendersShareWorkersAndGetLocalBytes(t *testing.T) {
	r, _ := startRig(t)
	r.worker(local(2))
	r.worker(local(1))
	first, second := r.sender(), r.sender()
	orders := slices.Concat(r.placeMany(first, 10, inlineSide, storedSide), r.placeMany(second, 10, storedSide, inlineSide))

	unusual := taskFor(t, picture(1, inlineSide))
	theta := unusual.Model.Theta()
	theta[0] /= 3
	var err error
	unusual.Model, err = unusual.Model.WithTheta(theta)
	if err != nil { // under the shipped model's name
		t.Fatal(err)
	}
	unusual.Settings.Emit = []pipeline.Kind{pipeline.Contours, pipeline.Overlay, pipeline.Mask, pipeline.Boundary}
	unusual.Settings.Format, unusual.Settings.Read.Invert = pipeline.PNG, true

	expectLocal(append(orders, r.place(first, unusual))...)
	r.untilClean()
}

func TestImagesAroundTheMessageLimit(t *testing.T) {
	r, _ := startRig(t)
	r.worker(local(2))
	s := r.sender()
	var orders []*order
	for size := 6000; size < 9000; size += 97 {
		image := picture(size, inlineSide)
		comment := append(bytes.Repeat([]byte("#"), size-len(image)), '\n')
		orders = append(orders, r.place(s, taskFor(t, slices.Insert(image, 3, comment...))))
	}
	expectLocal(orders...)
	r.untilClean()
}

// A worker on a slow link could never receive it in one message.
func TestLargeImageGoesThroughTheStoreWhateverTheServerAllows(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t, func(o *server.Options) { o.MaxPayload = 8 << 20 }).URL())
	s := r.sender()
	var orders []*order
	for i := range 4 { // the link is soon known to be fast
		orders = append(orders, r.place(s, taskFor(t, padded(i, 2*pool.MaxInline))))
		r.untilHolds(uint64(i+1), jobStream)
	}
	if queued := r.state(jobStream).Bytes; queued > pool.MaxInline {
		t.Errorf("the jobs take %d bytes", queued)
	}
	r.worker(local(1))
	expectLocal(orders...)
}

func TestWithdrawnJobLeavesTheOthersWaiting(t *testing.T) {
	r, _ := startRig(t)
	r.settings.Lease = 10 * time.Minute // nothing would notice skipped jobs in time
	orders := r.placeMany(r.sender(), 6, inlineSide)
	r.untilHolds(6, jobStream)
	orders[0].cancel()
	r.untilHolds(5, jobStream)
	if waiting := r.consumer().CachedInfo().NumPending; waiting != 5 {
		t.Fatalf("%d jobs wait for a worker, want 5", waiting)
	}
	r.worker(local(1))
	expectLocal(orders[1:]...)
	r.untilClean()
}

func TestImageThatLostAChunkIsSentAgain(t *testing.T) {
	r, _ := startRig(t)
	orders := r.placeMany(r.sender(), 1, storedSide)
	r.untilHolds(1, jobStream)
	_, js := r.client()
	if err := must(js.Stream(t.Context(), imageStream)).DeleteMsg(t.Context(), 2); err != nil {
		t.Fatal(err)
	}
	r.worker(local(1))
	expectLocal(orders...)
	r.untilLogged("a chunk is missing")
}

func TestPagesOfOneFileTravelOnce(t *testing.T) {
	r, _ := startRig(t)
	s := r.sender()
	conn, _ := r.client()
	downloads, err := conn.SubscribeSync("$JS.API.DIRECT.GET." + imageStream + ".>") // each looks up the description
	err = errors.Join(err, conn.Flush())
	if err != nil {
		t.Fatal(err)
	}
	task := taskFor(t, slices.Concat(picture(1, storedSide), picture(2, storedSide), picture(3, storedSide)))
	var orders []*order
	for task.Page = range 3 {
		orders = append(orders, r.place(s, task))
	}
	r.untilHolds(3, jobStream)
	r.untilHolds(uint64(task.Image.Size()/int64(s.pool.MaxMessage()))+2, imageStream) // one set of chunks, and its description
	r.worker(local(1))
	expectLocal(orders...)
	r.untilClean()
	if count, _, err := downloads.Pending(); errors.Join(conn.Flush(), err) != nil || count != 1 {
		t.Errorf("%d downloads (%v), want 1", count, err)
	}
}

func TestBadImageFailsAsItDoesLocally(t *testing.T) {
	r, _ := startRig(t)
	r.worker(local(1))
	s := r.sender()
	for _, side := range []int{inlineSide, storedSide} {
		image := picture(1, side)
		task := taskFor(t, image[:len(image)-100])
		want := local(1).Execute(t.Context(), task, new(pipeline.Result))
		if execute.ReasonOf(want) == "" {
			t.Fatalf("locally: %v, want a failure", want)
		}
		task.Info = pipeline.Info{Width: side, Height: side, Pages: 1} // so that it is the worker who finds out
		r.place(s, task).expectFailure(execute.ReasonOf(want), want.Error())
	}
	r.untilClean()
}

// shrunk is a file that lost its end after its size was taken.
type shrunk struct{ *bytes.Reader }

func (s shrunk) Size() int64 { return s.Reader.Size() + 10 }

func TestFileThatShrinksIsNotSent(t *testing.T) {
	r, _ := startRig(t)
	s := r.sender()
	for _, side := range []int{inlineSide, storedSide} {
		task := taskFor(t, nil)
		task.Image, task.Info = shrunk{bytes.NewReader(picture(1, side))}, pipeline.Info{Pages: 1}
		if err := r.place(s, task).wait(); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("side %d: got %v, want an early end", side, err)
		}
	}
	r.untilClean()
}

func TestCancelledJobsLeaveTheServerAndTheWorker(t *testing.T) {
	r, _ := startRig(t)
	r.hurry()
	g := newGate(1)
	r.worker(g)
	orders := r.placeMany(r.sender(), 4, storedSide, inlineSide)
	r.untilStarted(g, 1)
	r.untilHolds(4, jobStream)
	for _, o := range orders {
		o.cancel()
		if err := o.wait(); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want a cancellation", err)
		}
	}
	r.until("the solve is cancelled", func() bool { _, cancelled := g.seen(); return cancelled > 0 })
	r.untilClean()
}

// padded is a cheap picture in a large file.
func padded(seed, size int) []byte {
	return append(picture(seed, inlineSide), bytes.Repeat([]byte("\n"), size)...)
}

func TestFullPoolPushesBack(t *testing.T) {
	t.Parallel()
	// Between these sizes, the link's measured rate decides which way an image takes,
	// and a set that is split between the two would fill neither.
	for name, images := range map[string]struct{ count, size int }{"queue": {24, 56 << 10}, "bucket": {6, 600 << 10}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, natstest.Start(t, func(o *server.Options) { o.MaxPayload = 256 << 10 }).URL())
			r.settings.Size = 1 << 20
			roomForAll := func(s *SenderSettings) { s.Window = images.count }
			first, second := r.sender(roomForAll), r.sender(roomForAll)
			var orders []*order
			for i := range images.count {
				orders = append(orders, r.place([]*Sender{first, second}[i%2], taskFor(t, padded(i, images.size))))
			}
			r.untilLogged("the queue is full")
			if inBucket := r.state(imageStream).LastSeq > 0; inBucket != (name == "bucket") {
				t.Errorf("the images did not fill the %s", name)
			}
			r.worker(local(1))
			expectLocal(orders...)
			if testutil.ToFloat64(first.refusals)+testutil.ToFloat64(second.refusals) == 0 {
				t.Error("no refusal was counted")
			}
			r.untilClean()
		})
	}
}

func TestWhatCanNeverFitIsRefused(t *testing.T) {
	r, _ := startRig(t)
	r.settings.Size = 1 << 20
	r.worker(local(1))
	s := r.sender()
	r.place(s, taskFor(t, padded(1, 1<<20))).expectFailure(execute.TooLarge, "isingd_images", "--nats-size")
	task := taskFor(t, picture(1, 800))
	task.Settings.Emit = []pipeline.Kind{pipeline.Mask, pipeline.Boundary}
	r.place(s, task).expectFailure(execute.TooLarge, "isingd_results", "--nats-size")
	r.untilClean()
}

func TestPoolIsCreatedAsAskedAndThenKept(t *testing.T) {
	r, _ := startRig(t)
	r.settings.Name, r.settings.Size, r.settings.Expiry = "scans", 5<<20, 7*time.Minute
	r.sender()
	r.settings.Size = 6 << 20
	r.sender()
	r.untilLogged("keeps its own setting")
	_, js := r.client()
	for _, name := range []string{"scans_jobs", "OBJ_scans_images", "OBJ_scans_results"} {
		stream, err := js.Stream(t.Context(), name)
		if err != nil {
			t.Fatal(err)
		}
		if c := stream.CachedInfo().Config; c.MaxBytes != 5<<20 || c.MaxAge != 7*time.Minute || c.Discard != jetstream.DiscardNew {
			t.Errorf("%s: %d bytes, expiry %s, %s", name, c.MaxBytes, c.MaxAge, c.Discard)
		}
	}
}

func TestSenderSaysWhatIsMissing(t *testing.T) {
	t.Parallel()
	brief := func(s *SenderSettings) { s.Wait = 200 * time.Millisecond }
	for want, prepare := range map[string]func(*natstest.Server){
		"no workers":     func(*natstest.Server) {},
		"no NATS server": (*natstest.Server).Stop,
		"--jetstream": func(s *natstest.Server) {
			s.Stop()
			s.Options.JetStream = false
			s.Restart()
		},
	} {
		t.Run(want, func(t *testing.T) {
			r, server := startRig(t)
			r.hurry()
			prepare(server)
			s := r.sender(brief)
			r.untilLogged(want)
			for range 2 {
				if err := r.placeMany(s, 1, inlineSide)[0].wait(); !errors.Is(err, execute.ErrUnavailable) {
					t.Fatalf("got %v, want the executor to be unavailable", err)
				} else {
					expectText(t, err.Error(), want, "--nats-wait")
				}
			}
		})
	}
}

func TestWorkerOfAnotherVersionIsNotTheImagesFault(t *testing.T) {
	r, _ := startRig(t)
	s := r.sender()
	conn, _ := r.client()
	answers := make(chan string, 1)
	_, err := conn.Subscribe("isingd.jobs.>", func(m *nats.Msg) {
		_ = conn.Publish("isingd.answers."+m.Subject[len("isingd.jobs."):], []byte(<-answers))
	})
	err = errors.Join(err, conn.Flush())
	if err != nil {
		t.Fatal(err)
	}
	for answer, want := range map[string]string{
		`{"version":2,"worker":"w","error":{"reason":"version","message":"I read version 2"}}`: "I read version 2",
		`{"version":2,"worker":"w"}`: "the answer has version 2",
		`{"version":1,"worker":"w","error":{"reason":"novel","message":"something new"}}`:   "something new",
		`{"version":1,"worker":"w","outputs":[{"kind":"mask","extension":"png","size":0}]}`: "want mask as pgm",
	} {
		answers <- answer
		err := r.placeMany(s, 1, inlineSide)[0].wait()
		if !errors.Is(err, execute.ErrUnavailable) {
			t.Fatalf("%s: got %v, want the executor to be unavailable", answer, err)
		}
		expectText(t, err.Error(), want, `worker "w"`)
	}
}

func TestSendersFullDiskIsNotBlamedOnThePool(t *testing.T) {
	r, _ := startRig(t)
	r.worker(local(1))
	s := r.sender()
	for _, side := range []int{inlineSide, storedSide} {
		task := taskFor(t, picture(1, side))
		task.Info = pipeline.Info{Width: side, Height: side, Pages: 1}
		creates := 0
		task.Create = func(pipeline.Kind) (io.Writer, error) {
			creates++
			return nil, execute.WriteError{Err: syscall.ENOSPC}
		}
		if err := s.Execute(t.Context(), task, new(pipeline.Result)); !errors.Is(err, syscall.ENOSPC) || creates != 1 {
			t.Errorf("side %d: error %v after %d answers", side, err, creates)
		}
	}
	r.untilClean()
}
