package cluster

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/isingd/isingd/daemon/internal/cluster/wire"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/internal/testing/natstest"
	"github.com/isingd/isingd/models"
)

// storedModelBytes is many times what the servers of these tests allow in a message.
const storedModelBytes = 100 << 10

func longModel(name string, size int) *models.Model {
	return must(must(models.Load("paper")).WithName(name, strings.Repeat("a", size)))
}

// placeWith orders n pictures that travel in their jobs.
func (r *rig) placeWith(s *Sender, model *models.Model, n int) []*order {
	var orders []*order
	for i := range n {
		task := taskFor(r.t, picture(i, inlineSide))
		task.Model = model
		orders = append(orders, r.place(s, task))
	}
	return orders
}

// traffic counts the objects that enter and leave the bucket of images.
type traffic struct {
	t                  *testing.T
	conn               *nats.Conn
	descriptions       *nats.Subscription
	lookUps            *nats.Subscription
	stored, downloaded int
}

func (r *rig) traffic() *traffic {
	conn, _ := r.client()
	seen := &traffic{
		t: r.t, conn: conn,
		descriptions: must(conn.SubscribeSync("$O.isingd_images.M.>")),
		lookUps:      must(conn.SubscribeSync("$JS.API.DIRECT.GET." + imageStream + ".>")),
	}
	filetest.Must(r.t, conn.Flush())
	return seen
}

// count returns the totals. An upload ends with a description, and a download
// starts with a request for it.
func (seen *traffic) count() (uploads, downloads int) {
	filetest.Must(seen.t, seen.conn.Flush())
	for subscription, total := range map[*nats.Subscription]*int{seen.descriptions: &seen.stored, seen.lookUps: &seen.downloaded} {
		for {
			message, err := subscription.NextMsg(0)
			if err != nil {
				break
			}
			if !strings.HasSuffix(message.Subject, ">") { // that is a listing of the bucket
				*total++
			}
		}
	}
	return seen.stored, seen.downloaded
}

func (seen *traffic) expect(uploads, downloads int) {
	seen.t.Helper()
	if up, down := seen.count(); up != uploads || down != downloads {
		seen.t.Errorf("%d uploads and %d downloads, want %d and %d", up, down, uploads, downloads)
	}
}

// storedObjects returns the bucket of images, and the names in it.
func (r *rig) storedObjects(js jetstream.JetStream) (bucket jetstream.ObjectStore, names []string) {
	bucket = must(js.ObjectStore(r.t.Context(), "isingd_images"))
	objects, err := bucket.List(r.t.Context())
	if !errors.Is(err, jetstream.ErrNoObjectsFound) {
		filetest.Must(r.t, err)
	}
	for _, object := range objects {
		names = append(names, object.Name)
	}
	return bucket, names
}

func TestLargeModelTravelsOncePerSenderAndWorker(t *testing.T) {
	r, _ := startRig(t)
	seen, s, model := r.traffic(), r.sender(), longModel("long", storedModelBytes)
	orders := r.placeWith(s, model, 12)
	r.untilHolds(12, jobStream)
	if jobs, stored := r.state(jobStream).Bytes, r.state(imageStream).Bytes; jobs > 12*3<<10 || stored > storedModelBytes*11/10 {
		t.Errorf("the jobs take %d bytes and the bucket %d", jobs, stored)
	}
	first := r.worker(local(4))
	expectLocal(orders...)
	expectLocal(r.placeWith(s, longModel("long", storedModelBytes), 4)...) // after a pause, and loaded again
	seen.expect(1, 1)

	first.stop()
	<-first.stopped
	r.worker(local(4))
	expectLocal(r.placeWith(s, model, 4)...)
	seen.expect(1, 2)
	s.Close()
	r.untilClean()
}

func TestModelGoesInTheJobOnlyIfItIsSmallAndFits(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ maxPayload, size, uploads int }{
		{1 << 20, maxInlineModel - 4<<10, 0}, {1 << 20, maxInlineModel, 1}, {8 << 10, 8 << 10, 1},
	} {
		r := newRig(t, natstest.Start(t, func(o *server.Options) { o.MaxPayload = int32(c.maxPayload) }).URL())
		seen := r.traffic()
		r.worker(local(1))
		expectLocal(r.placeWith(r.sender(), longModel("long", c.size), 2)...)
		seen.expect(c.uploads, c.uploads)
	}
}

func TestModelThatAWorkerDroppedIsFetchedAgain(t *testing.T) {
	r, _ := startRig(t)
	seen, s := r.traffic(), r.sender()
	r.worker(local(1), func(s *workerOptions) { s.Budget = modelCacheShare * storedModelBytes * 3 / 2 })
	for _, name := range []string{"a", "a", "b", "a"} {
		expectLocal(r.placeWith(s, longModel(name, storedModelBytes), 1)...)
	}
	seen.expect(2, 3)
}

func TestVanishedModelIsStoredAgainOnce(t *testing.T) {
	t.Parallel()
	for name, damage := range map[string]func(*rig, jetstream.JetStream) error{
		"removed": func(r *rig, js jetstream.JetStream) error {
			return must(js.Stream(r.t.Context(), imageStream)).Purge(r.t.Context())
		},
		"a chunk lost": func(r *rig, js jetstream.JetStream) error {
			return must(js.Stream(r.t.Context(), imageStream)).DeleteMsg(r.t.Context(), 2)
		},
		"other bytes": func(r *rig, js jetstream.JetStream) error {
			bucket, names := r.storedObjects(js)
			text := bytes.Replace(must(bucket.GetBytes(r.t.Context(), names[0])), []byte("aaaa"), []byte("bbbb"), 1)
			chunks := &jetstream.ObjectMetaOptions{ChunkSize: 4 << 10}
			_, err := bucket.Put(r.t.Context(), jetstream.ObjectMeta{Name: names[0], Opts: chunks}, bytes.NewReader(text))
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			r, _ := startRig(t)
			s := r.sender()
			orders := r.placeWith(s, longModel("long", storedModelBytes), 3)
			r.untilHolds(3, jobStream)
			_, js := r.client()
			filetest.Must(t, damage(r, js))
			seen := r.traffic()
			r.worker(local(2))
			expectLocal(orders...)
			if uploads, _ := seen.count(); uploads != 1 {
				t.Errorf("%d more uploads, want 1", uploads)
			}
			r.untilLogged("cannot get the job's model")
		})
	}
}

func TestModelOutlivesThePool(t *testing.T) {
	t.Parallel()
	for name, lose := range map[string]func(*rig, *natstest.Server){
		"server without its data": func(r *rig, s *natstest.Server) {
			s.Stop()
			s.Options.StoreDir = r.t.TempDir()
			s.Restart()
		},
		"streams deleted": func(r *rig, _ *natstest.Server) {
			_, js := r.client()
			for _, name := range []string{jobStream, imageStream, resultStream} {
				filetest.Must(r.t, js.DeleteStream(r.t.Context(), name))
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			r, server := startRig(t)
			r.hurry()
			orders := r.placeWith(r.sender(), longModel("long", storedModelBytes), 3)
			r.untilHolds(3, jobStream)
			lose(r, server)
			r.worker(local(2))
			expectLocal(orders...)
		})
	}
}

func TestExpiredModelIsStoredAgainOnlyForAWorkerThatLacksIt(t *testing.T) {
	r, _ := startRig(t)
	r.settings.Lease, r.settings.Expiry = time.Second, 2*time.Second
	seen, s, model := r.traffic(), r.sender(), longModel("long", storedModelBytes)
	first := r.worker(local(1))
	expectLocal(r.placeWith(s, model, 1)...)
	r.untilClean()
	before, _ := seen.count()
	expectLocal(r.placeWith(s, model, 1)...)
	if uploads, _ := seen.count(); uploads != before {
		t.Errorf("%d uploads for a worker that has the model", uploads-before)
	}
	first.stop()
	<-first.stopped
	r.worker(local(1))
	expectLocal(r.placeWith(s, model, 1)...)
}

func TestSenderThatEndsLeavesAnothersModel(t *testing.T) {
	r, _ := startRig(t)
	seen, first, second, model := r.traffic(), r.sender(), r.sender(), longModel("long", storedModelBytes)
	cancelled, orders := r.placeWith(first, model, 1)[0], r.placeWith(second, model, 2)
	r.untilHolds(3, jobStream)
	cancelled.cancel()
	<-cancelled.done
	first.Close()
	r.untilHolds(2, jobStream)
	r.worker(local(2))
	expectLocal(orders...)
	expectLocal(r.placeWith(r.sender(), model, 2)...) // the worker knows it by its hash
	seen.expect(3, 1)
	if again := testutil.ToFloat64(second.resubmissions); again != 0 {
		t.Errorf("%g jobs were submitted again", again)
	}
}

func TestSenderKeepsOnlyItsLatestModels(t *testing.T) {
	r, _ := startRig(t)
	r.worker(local(1))
	s := r.sender()
	for i := range maxIdleModels + 3 {
		expectLocal(r.placeWith(s, longModel(fmt.Sprint(i), 8<<10), 1)...)
	}
	_, js := r.client()
	r.until("the oldest are removed", func() bool {
		info := must(must(js.Stream(t.Context(), imageStream)).Info(t.Context(), jetstream.WithSubjectFilter("$O.isingd_images.M.>")))
		return len(info.State.Subjects) == maxIdleModels
	})
}

func TestModelOfAKilledSenderIsRemoved(t *testing.T) {
	r, _ := startRig(t)
	r.hurry()
	r.worker(local(1))
	s := r.sender()
	expectLocal(r.placeWith(s, longModel("long", storedModelBytes), 1)...)
	s.pool.Close() // from here on it can clean up nothing
	r.untilClean()
}

func TestModelsNeverKeepABucketFull(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t, func(o *server.Options) { o.MaxPayload = 256 << 10 }).URL())
	r.settings.Size = 1 << 20
	r.worker(local(1))
	first, second := r.sender(), r.sender()
	place := func(s *Sender, name string, modelBytes, imageBytes int) *order {
		task := taskFor(t, padded(1, imageBytes))
		task.Model = longModel(name, modelBytes)
		return r.place(s, task)
	}
	expectLocal(place(first, "a", 600<<10, 0))
	expectLocal(place(first, "b", 600<<10, 0))  // its own idle model is in the way
	expectLocal(place(second, "c", 0, 600<<10)) // another sender's is
	expectLocal(place(first, "d", 400<<10, 400<<10), place(second, "e", 400<<10, 400<<10))

	place(first, "f", 600<<10, 600<<10).expectFailure(execute.TooLarge, "the image and the model together", "--nats-size")
	expectUnavailable(place(first, "huge", 1<<20-3<<10, 0), `model "huge"`, "--nats-size")
}

func TestVanishedModelFindsRoomInABucketFullOfImages(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t, func(o *server.Options) { o.MaxPayload = 128 << 10 }).URL())
	r.settings.Size = 1 << 20
	s, model := r.sender(), longModel("long", 500<<10)
	place := func(seed int) *order {
		task := taskFor(t, padded(seed, 190<<10))
		task.Model = model
		return r.place(s, task)
	}
	orders := []*order{place(0)}
	r.untilHolds(1, jobStream)
	_, js := r.client()
	bucket, names := r.storedObjects(js)
	filetest.Must(t, bucket.Delete(t.Context(), names[slices.IndexFunc(names, func(name string) bool { return strings.Contains(name, ".model.") })]))
	for seed := 1; seed <= 4; seed++ {
		orders = append(orders, place(seed))
	}
	r.untilHolds(5, jobStream)
	orders = append(orders, place(5)) // it keeps the others from submitting until it has room
	r.untilLogged("the queue is full")
	r.worker(local(1))
	expectLocal(orders...)
}

func expectUnavailable(o *order, fragments ...string) {
	o.t.Helper()
	if err := o.wait(); !errors.Is(err, execute.ErrUnavailable) {
		o.t.Fatalf("got %v, want the executor to be unavailable", err)
	}
	expectText(o.t, o.err.Error(), fragments...)
}

func TestModelBeyondAWorkersMemoryIsNotFetched(t *testing.T) {
	r, _ := startRig(t)
	seen := r.traffic()
	w := r.worker(local(1), func(s *workerOptions) { s.Budget = storedModelBytes / 2 })
	expectUnavailable(r.placeWith(r.sender(), longModel("long", storedModelBytes), 1)[0], w.ID(), "the job's model", "--memory")
	seen.expect(1, 0)
}

func TestReleasedWorkersRefusalOfAStoredModelIsExplained(t *testing.T) {
	r, _ := startRig(t)
	conn, _ := r.client()
	const refusal = `{"version":1,"worker":"w","error":{"reason":"job","message":"the job's first line: json: unknown field \"object\""}}`
	must(conn.Subscribe("isingd.jobs.>", func(m *nats.Msg) {
		_ = conn.Publish("isingd.answers."+m.Subject[len("isingd.jobs."):], []byte(refusal))
	}))
	filetest.Must(t, conn.Flush())
	expectUnavailable(r.placeWith(r.sender(), longModel("long", storedModelBytes), 1)[0], `worker "w"`, `model "long"`, "upgrade")
}

func TestAnotherClientCanStoreAModel(t *testing.T) {
	t.Parallel()
	r := newRig(t, natstest.Start(t).URL())
	w := r.worker(local(1))
	r.until("the worker is ready", func() bool { return w.Ready() == nil })
	conn, js := r.client()
	answers := must(conn.SubscribeSync("isingd.answers.script.*"))
	submit := func() wire.Answer {
		must(js.Publish(t.Context(), "isingd.jobs.script.1", filetest.Read(t, "wire/testdata/job1-stored-model.msg")))
		answer, _, err := wire.ParseAnswer(nextAnswer(t, answers))
		filetest.Must(t, err)
		return answer
	}
	if refused := submit().Error; refused == nil || refused.Reason != wire.NoModel || !strings.Contains(refused.Message, "script.model.1") {
		t.Fatalf("got %+v, want reason %s and the object's name", refused, wire.NoModel)
	}
	bucket, _ := r.storedObjects(js)
	must(bucket.PutBytes(t.Context(), "script.model.1", filetest.Read(t, "wire/testdata/stored-model.json")))
	if answer := submit(); answer.Error != nil || len(answer.Outputs) != 1 {
		t.Errorf("got %+v with error %+v, want a mask", answer, answer.Error)
	}
}

func TestModelCrossesASlowLinkToAWorkerOnce(t *testing.T) {
	runOnLinks(t, slow, map[string]networkCase{"for longer than a lease": func(_ *testing.T, r *rig, link *natstest.Link) {
		r.settings.Lease = 3 * time.Second
		seen := r.traffic()
		r.worker(local(4), workerOn(link))
		expectLocal(r.placeWith(r.sender(), longModel("long", 1e6), 4)...)
		seen.expect(1, 1)
	}})
}
