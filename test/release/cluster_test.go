package release_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/internal/testing/natstest"
)

const (
	// Neither a picture of largeSide nor its results fit in maxPayload, so both
	// go through the object store.
	maxPayload = 16 << 10
	largeSide  = 128
)

// everySetting changes all that a job can carry.
var everySetting = strings.Fields("--infer m3p --patch 6 --emit " + allKinds + " --format tiff --contours svg --pegs 3,0:0,-4" +
	" --range 10:240 --channel green --invert --max-pixels 50000 --max-pages 7 --max-file-bytes 1MiB --timeout 5m" +
	" --model " + savedModel("boundary"))

// pool is a NATS server on which the binaries make their default pool.
type pool struct {
	url        string
	connection *nats.Conn
	streams    jetstream.JetStream
}

func newPool(t *testing.T) pool {
	t.Helper()
	url := natstest.Start(t, func(o *server.Options) { o.MaxPayload = maxPayload }).URL()
	connection, err := nats.Connect(url, nats.Timeout(clitest.Patience))
	filetest.Must(t, err)
	t.Cleanup(connection.Close)
	streams, err := jetstream.New(connection, jetstream.WithDefaultTimeout(clitest.Patience))
	filetest.Must(t, err)
	return pool{url, connection, streams}
}

// received returns the number of messages that a stream has ever taken.
func (p pool) received(t *testing.T, name string) int {
	t.Helper()
	stream, err := p.streams.Stream(t.Context(), name)
	if err != nil {
		return 0 // it is not made yet
	}
	return int(stream.CachedInfo().State.LastSeq)
}

func (p pool) send(t *testing.T, b binary, in, out string, flags []string) *clitest.Process {
	t.Helper()
	return clitest.Start(t, b.command(t, slices.Concat([]string{"run", in, "--out", out, "--nats", p.url, "--nats-wait", "0"}, flags)...))
}

func expectSameFiles(t *testing.T, got, want map[string][]byte) {
	t.Helper()
	gotNames, wantNames := slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want))
	if !slices.Equal(gotNames, wantNames) || len(want) == 0 {
		t.Fatalf("files %q, want %q", gotNames, wantNames)
	}
	for name := range want {
		if !bytes.Equal(got[name], want[name]) {
			t.Errorf("%s has other bytes", name)
		}
	}
}

// queuedJob returns the message that a sender leaves in the queue.
func queuedJob(t *testing.T, b binary) string {
	t.Helper()
	p, input := newPool(t), filepath.Join(t.TempDir(), "a.ppm")
	filetest.Write(t, input, noisyDisc(1, smallSide))
	sender := p.send(t, b, input, t.TempDir(), everySetting)
	sender.Until("the job is queued", func() bool { return p.received(t, "isingd_jobs") > 0 })
	stream, err := p.streams.Stream(t.Context(), "isingd_jobs")
	filetest.Must(t, err)
	message, err := stream.GetMsg(t.Context(), 1)
	filetest.Must(t, err)
	return string(message.Data)
}

func TestWorkerAnswersAJobThatTheReleaseQueued(t *testing.T) {
	t.Parallel()
	job := readFixture(t, "job.msg", queuedJob)
	checkListing(t, "answer.txt", func(t *testing.T, b binary) []string {
		p := newPool(t)
		untilReady(b.start(t, "worker", "--nats", p.url))
		answers, err := p.connection.SubscribeSync("isingd.answers.test.1")
		filetest.Must(t, err)
		_, err = p.streams.Publish(t.Context(), "isingd.jobs.test.1", []byte(job))
		filetest.Must(t, err)
		for {
			message, err := answers.NextMsg(clitest.Patience)
			filetest.Must(t, err)
			if len(message.Data) > 0 { // an empty one says that the job is running
				return describeAnswer(t, message.Data)
			}
		}
	})
}

func describeAnswer(t *testing.T, message []byte) []string {
	t.Helper()
	line, body, _ := bytes.Cut(message, []byte("\n"))
	var answer struct {
		Version int
		Stats   any
		Outputs []struct {
			Kind, Extension string
			Size            int
		}
	}
	filetest.Must(t, json.Unmarshal(line, &answer))
	if len(answer.Outputs) == 0 {
		t.Fatalf("the answer has no outputs: %s", line)
	}
	lines := appendFields([]string{fmt.Sprint("version = ", answer.Version)}, "stats", answer.Stats)
	for i, output := range answer.Outputs {
		name := output.Kind + "." + output.Extension
		lines = append(lines, fmt.Sprintf("outputs[%d] = %s %s", i, name, fingerprint(t, name, body[:output.Size])))
		body = body[output.Size:]
	}
	return lines
}

// The released worker refuses a job with a field that it does not know.
func TestSenderAddsNoFieldToAJob(t *testing.T) {
	t.Parallel()
	fields := func(message string) []string {
		line, _, _ := strings.Cut(message, "\n")
		var job map[string]any
		filetest.Must(t, json.Unmarshal([]byte(line), &job))
		delete(job, "memory") // an estimate, which may improve
		return slices.Sorted(slices.Values(appendFields(nil, "job", job)))
	}
	got, want := fields(queuedJob(t, current(t))), fields(readFixture(t, "job.msg", queuedJob))
	if !slices.Equal(got, want) {
		t.Errorf("the job has\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestLiveMixedPoolGivesTheLocalResults(t *testing.T) {
	t.Parallel()
	old, today := released(t), current(t)
	for pairing, pair := range map[string]struct{ sender, worker binary }{
		"released sender": {old, today},
		"released worker": {today, old},
	} {
		for name, flags := range map[string][]string{
			"every setting": everySetting,
			"every kind":    {"--model", savedModel("general"), "--emit", allKinds, "--format", "pgm"},
			"graph cut":     {"--model", savedModel("document"), "--emit", graphCutKinds},
		} {
			t.Run(pairing+"/"+name, func(t *testing.T) { checkMixedPool(t, pair.sender, pair.worker, flags) })
		}
	}
}

func checkMixedPool(t *testing.T, senderBinary, workerBinary binary, flags []string) {
	in, local, remote := t.TempDir(), t.TempDir(), t.TempDir()
	// The damage lies behind the header, where only the worker meets it.
	damaged := filetest.Read(t, fixture("pictures", "input", "sensor.png"))
	clear(damaged[len(damaged)/2:][:100])
	writeTree(t, in, map[string][]byte{
		"small.ppm": noisyDisc(1, smallSide), "pages.ppm": twoPages(smallSide),
		"large.ppm": noisyDisc(1, largeSide), "large-pages.ppm": twoPages(largeSide), "damaged.png": damaged,
	})
	workerBinary.run(t, slices.Concat([]string{"run", in, "--out", local}, flags)...).Expect(t, 1, "damaged.png")

	// The sender makes the pool and queues jobs before there is a worker.
	p := newPool(t)
	sender := p.send(t, senderBinary, in, remote, flags)
	sender.Until("a job is queued", func() bool { return p.received(t, "isingd_jobs") > 0 })
	worker := workerBinary.start(t, "worker", "--nats", p.url)
	sender.Wait().Expect(t, 1, "damaged.png")

	expectSameFiles(t, readTree(t, remote), readTree(t, local))
	worker.Until("it has counted the failure", func() bool { return worker.Metric(`isingd_failures_total{reason="damaged"}`) > 0 })
	for _, bucket := range []string{"OBJ_isingd_images", "OBJ_isingd_results"} {
		if p.received(t, bucket) == 0 {
			t.Errorf("nothing went through %s", bucket)
		}
	}
	worker.Stop().Expect(t, 0)
}
