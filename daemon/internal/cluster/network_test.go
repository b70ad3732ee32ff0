package cluster

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/isingd/isingd/daemon/internal/cluster/wire"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/natstest"
	"github.com/isingd/isingd/models"
)

// slow is the slowest link that the docs promise. It carries 250 kB a second.
var slow = natstest.Shape{Up: 2e6, Down: 2e6, Delay: 10 * time.Millisecond}

// networkCase gets a server that allows large messages, and a link to it.
type networkCase func(t *testing.T, r *rig, link *natstest.Link)

// runOnLinks runs all cases at once, since they spend their time waiting.
func runOnLinks(t *testing.T, shape natstest.Shape, cases map[string]networkCase) {
	t.Parallel()
	var running sync.WaitGroup
	for name, run := range cases {
		running.Go(func() {
			t.Run(name, func(t *testing.T) {
				s := natstest.Start(t, func(o *server.Options) { o.MaxPayload = 8 << 20 })
				run(t, newRig(t, s.URL()), s.Through(shape))
			})
		})
	}
	running.Wait()
}

func senderOn(link *natstest.Link) func(*SenderSettings) {
	return func(s *SenderSettings) { s.Pool.URL = link.URL() }
}

func workerOn(link *natstest.Link) func(*workerOptions) {
	return func(s *workerOptions) { s.Pool.URL = link.URL() }
}

// impatient gives up sooner than the slow cases end.
func impatient(s *SenderSettings) { s.Wait = 3 * time.Second }

// bitmap returns a small file whose mask, as a PGM, has side² bytes.
func bitmap(side int) []byte {
	row := append(bytes.Repeat([]byte{0xff}, side/16), make([]byte, side/16)...)
	return append(fmt.Appendf(nil, "P4 %d %d\n", side, side), bytes.Repeat(row, side)...)
}

// expectNoSetback orders an image several times, and fails the test unless each goes
// through at the first attempt.
func (r *rig) expectNoSetback(s *Sender, n int, image []byte) {
	r.t.Helper()
	var orders []*order
	for range n {
		orders = append(orders, r.place(s, taskFor(r.t, image)))
	}
	expectLocal(orders...)
	r.untilClean()
	for _, setback := range []string{"waiting for NATS", "cannot submit", "submitting a job again", "taking over", "waiting to store"} {
		if strings.Contains(r.log.String(), setback) {
			r.t.Errorf("the log has %q", setback)
		}
	}
}

// Each case has more bytes under way than cross the link in the time of a request.
func TestSlowIsNotDead(t *testing.T) {
	large, largeResult := padded(1, 750e3), bitmap(432)
	runOnLinks(t, slow, map[string]networkCase{
		"images from the sender": func(_ *testing.T, r *rig, link *natstest.Link) {
			r.worker(local(4))
			r.expectNoSetback(r.sender(senderOn(link), impatient), 2, large)
		},
		"images to the worker": func(_ *testing.T, r *rig, link *natstest.Link) {
			r.worker(local(4), workerOn(link))
			r.expectNoSetback(r.sender(impatient), 1, padded(1, 1500e3))
		},
		"results from the worker": func(_ *testing.T, r *rig, link *natstest.Link) {
			r.worker(local(8), workerOn(link))
			r.expectNoSetback(r.sender(impatient), 8, largeResult)
		},
		"results to the sender": func(_ *testing.T, r *rig, link *natstest.Link) {
			r.worker(local(8))
			r.expectNoSetback(r.sender(senderOn(link), impatient), 8, largeResult)
		},
		"a model from the sender": func(t *testing.T, r *rig, link *natstest.Link) {
			r.worker(local(1))
			task := taskFor(t, picture(1, inlineSide))
			task.Model = must(models.Parse(fmt.Appendf(nil,
				`{"format":1,"name":"long","description":%q,"edge":{"constant":10,"difference":-90}}`, strings.Repeat("a", 1e6))))
			expectLocal(r.place(r.sender(senderOn(link), impatient), task))
		},
		"another client's job of one message": func(t *testing.T, r *rig, link *natstest.Link) {
			r.settings.Lease = 4 * time.Second // it runs out on the way
			g := newGate(2).open()
			w := r.worker(g, workerOn(link), func(s *workerOptions) { s.Tries = 1 })
			s := r.sender()
			r.until("the sender knows the worker", func() bool { return s.Ready() == nil })
			r.untilLogged("workers in the pool")
			beforeTheJob := len(r.log.String()) // the worker may be missed while it starts
			conn, js := r.client()
			answers := must(conn.SubscribeSync("isingd.answers.script.1"))
			must(js.Publish(t.Context(), "isingd.jobs.script.1", append([]byte(`{"version":1,"model":{"shipped":"paper"}}`+"\n"), padded(1, 1300e3)...)))
			if answer, _, err := wire.ParseAnswer(nextAnswer(t, answers)); err != nil || answer.Error != nil {
				t.Errorf("got %+v (%v), want a mask", answer.Error, err)
			}
			r.untilClean()
			if sent := r.consumer().CachedInfo().Delivered.Consumer; sent != 1 || testutil.ToFloat64(w.redeliveries) != 0 {
				t.Errorf("the job was sent %d times", sent)
			}
			if strings.Contains(r.log.String()[beforeTheJob:], "waiting for workers") {
				t.Error("the worker was missed while the job arrived")
			}
		},
	})
}

// nextAnswer skips the empty messages that say that a job is running.
func nextAnswer(t *testing.T, answers *nats.Subscription) []byte {
	t.Helper()
	for {
		message, err := answers.NextMsg(clitest.Patience)
		if err != nil {
			t.Fatal(err)
		}
		if len(message.Data) > 0 {
			return message.Data
		}
	}
}

func TestAnswersWaitInTheStoreIfTheSendersLinkIsFull(t *testing.T) {
	runOnLinks(t, slow, map[string]networkCase{"8 of 50 kB": func(t *testing.T, r *rig, link *natstest.Link) {
		// Each is small enough for the worker's link, so only the sender can object.
		s := r.sender(senderOn(link), func(s *SenderSettings) { s.Window = 64 })
		var orders []*order
		for range 8 {
			orders = append(orders, r.place(s, taskFor(t, bitmap(224))))
		}
		r.untilHolds(8, jobStream)
		g := newGate(8)
		r.worker(g)
		r.untilStarted(g, 8)
		g.open()
		expectLocal(orders...)
		if r.state(resultStream).LastSeq == 0 {
			t.Error("all answers were pushed to the sender at once")
		}
	}})
}

// The pool counts the silence in ticks, which a busy machine drops, and stops when it
// is closed. So the count tells what was waited for, whatever the clock says.
func TestDeadIsDead(t *testing.T) {
	const wait, requestTimeout = 2 * time.Second, 5 * time.Second
	brief := func(s *SenderSettings) { s.Wait = wait }
	expectGivenUp := func(t *testing.T, s *Sender, orders []*order) {
		t.Helper()
		for _, o := range orders {
			if err := o.wait(); !errors.Is(err, execute.ErrUnavailable) {
				t.Fatalf("got %v, want the executor to be unavailable", err)
			}
			expectText(t, o.err.Error(), "--nats-wait", "NATS server", "frozen")
		}
		s.Close()
		if silence := s.pool.Silence(); silence >= requestTimeout {
			t.Errorf("with a wait of %s, the sender sat through %s of silence", wait, silence)
		}
	}
	runOnLinks(t, natstest.Shape{}, map[string]networkCase{
		"at the start": func(t *testing.T, r *rig, link *natstest.Link) {
			defer link.Freeze()()
			s := r.sender(senderOn(link), brief)
			expectGivenUp(t, s, r.placeMany(s, 2, inlineSide))
		},
		"in the middle of work": func(t *testing.T, r *rig, link *natstest.Link) {
			g := newGate(1)
			r.worker(g)
			s := r.sender(senderOn(link), brief)
			orders := r.placeMany(s, 4, inlineSide)
			r.untilStarted(g, 1)
			defer link.Freeze()()
			expectGivenUp(t, s, append(orders, r.place(s, taskFor(t, padded(1, 4<<20)))))
		},
		"a worker that is stopped": func(t *testing.T, r *rig, link *natstest.Link) {
			r.drain = time.Millisecond
			g := newGate(2)
			w := r.worker(g, workerOn(link))
			r.placeMany(r.sender(), 1, inlineSide)
			r.untilStarted(g, 1)
			defer link.Freeze()()
			w.stop()
			<-w.stopped
			if silence := w.pool.Silence(); silence >= requestTimeout {
				t.Errorf("the worker sat through %s of silence", silence)
			}
		},
	})
}

func TestOldServerIsRefusedClearly(t *testing.T) {
	t.Parallel()
	listener := must(net.Listen("tcp", anyPort))
	defer listener.Close()
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		fmt.Fprint(conn, `INFO {"version":"2.8.4","max_payload":1048576,"headers":true,"proto":1}`+"\r\n")
		for lines := bufio.NewScanner(conn); lines.Scan(); {
			if lines.Text() == "PING" {
				fmt.Fprint(conn, "PONG\r\n")
			}
		}
	}()
	newRig(t, listener.Addr().String()).launchWorker().Wait().Expect(t, 2, "2.8.4", "needs 2.9 or later")
}
