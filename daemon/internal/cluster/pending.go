package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/isingd/isingd/daemon/internal/channel"
	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/daemon/internal/cluster/wire"
	"github.com/isingd/isingd/daemon/internal/execute"
	"github.com/isingd/isingd/pipeline"
)

var (
	errSubmitAgain = errors.New("no result")
	errUnreadable  = errors.New("reading the image")
)

// pendingJob is one task, from its submission to its answer.
type pendingJob struct {
	sender *Sender
	task   execute.Task
	model  *sentModel
	jobID  pool.JobID
	abort  context.CancelCauseFunc

	answers chan []byte
	lost    chan struct{}

	// These belong to the goroutine of Execute.
	round       int // counts the submissions that the server must tell apart
	upload      *refCounted[pipeline.Source, pool.Object]
	modelObject string // which the latest submission names, if the model is not in the job
	mayQueue    bool   // the job may be in the queue
	sequence    uint64 // under which it is there, or 0 if that is not known

	// These are guarded by the sender's mutex.
	seen      time.Time // when the job was last known to exist; zero if it is not queued
	misses    int       // checks since then that did not find it
	submitErr error     // what keeps it out of the queue
}

// register makes a task known, so that it is aborted if the sender gives up.
func (s *Sender) register(task execute.Task, abort context.CancelCauseFunc) *pendingJob {
	j := &pendingJob{
		sender: s, task: task, model: s.models.acquire(task.Model), abort: abort, jobID: pool.JobID{Sender: s.id, Job: s.nextName()},
		answers: make(chan []byte, 1), lost: make(chan struct{}, 1),
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.pending) == 0 {
		s.lastAnswer = time.Now()
	}
	s.pending[j.jobID] = j
	return j
}

// unregister removes all that is left of a job.
func (s *Sender) unregister(j *pendingJob) {
	s.mutex.Lock()
	delete(s.pending, j.jobID)
	s.lastAnswer = time.Now() // its results may have taken long to fetch
	s.mutex.Unlock()
	if j.mayQueue {
		s.pool.Withdraw(pool.Submission{JobID: j.jobID, Sequence: j.sequence})
	}
	j.dropUpload()
	s.models.release(j.model)
	select {
	case message := <-j.answers:
		j.ignore(message)
	default:
	}
}

// receive takes a message from a worker. An empty one says that the job is running.
func (j *pendingJob) receive(message []byte) {
	s := j.sender
	s.discovery.noteSign()
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(message) == 0 {
		if !j.seen.IsZero() {
			j.seen, j.misses = time.Now(), 0
		}
		return
	}
	s.lastAnswer = time.Now()
	if s.pending[j.jobID] == nil || !channel.TrySend(j.answers, message) {
		j.ignore(message)
	}
}

// ignore cleans up after a second answer to the job.
func (j *pendingJob) ignore(message []byte) {
	if answer, _, err := wire.ParseAnswer(message); err == nil && answer.Object != nil {
		j.sender.pool.Discard(pool.Object{Bucket: pool.Results, Name: answer.Object.Name})
	}
}

// submit makes one attempt to queue the job.
func (j *pendingJob) submit(ctx context.Context) error {
	s := j.sender
	if err := s.pool.Ready(); err != nil {
		return err
	}
	buffer := s.buffers.Get().(*bytes.Buffer)
	message, err := j.encode(ctx, buffer)
	if errors.Is(err, pool.ErrFull) {
		j.makeRoom(ctx)
	}
	if err != nil {
		return err
	}
	j.mayQueue = true
	j.sequence, err = s.pool.Submit(ctx, j.jobID, j.round, s.settings.Window, message)
	if err != nil {
		if errors.Is(err, pool.ErrFull) {
			j.round++ // the server may remember the refused round as seen
		}
		return err
	}
	s.buffers.Put(buffer) // not after an error, when the client may still be reading it
	j.round++
	s.mutex.Lock()
	defer s.mutex.Unlock()
	j.seen, j.misses, j.submitErr = time.Now(), 0, nil
	return nil
}

// makeRoom removes models that wait for no job from the bucket, which is full.
func (j *pendingJob) makeRoom(ctx context.Context) {
	s := j.sender
	s.models.keepIdle(0)
	if err := s.pool.DiscardOtherModels(ctx, j.modelObject); err != nil {
		s.log.Debug("cannot look for models to remove", "error", err)
	}
}

// mostInlinePages bounds how often a file is sent whole, once with the job of each
// page. A file of more pages is stored once, and a worker fetches and opens it once.
const mostInlinePages = 8

// objectFieldBytes is more than naming the image's object adds to a job.
const objectFieldBytes = 128

// encode returns the job's message, with the image in it if the server and the links
// allow that, and in the object store if not. The same goes for a small model, and a
// large one is always in the store. The message may use buffer.
func (j *pendingJob) encode(ctx context.Context, buffer *bytes.Buffer) ([]byte, error) {
	task, room := j.task, j.sender.pool.MaxJob()
	job := wire.Job{
		Version: wire.Version, Model: wire.Model{Hash: j.model.hash, Text: j.model.text},
		Settings: task.Settings, Page: task.Page, Timeout: task.Timeout.Seconds(), Memory: task.Info.Memory,
	}
	message, err := wire.Line(job)
	if err != nil {
		return nil, execute.Classify(err)
	}
	j.modelObject = ""
	if job.Model.Text == "" || len(message)+objectFieldBytes > room {
		j.modelObject, err = j.sender.models.store(ctx, j.model, task.Model)
		if err != nil {
			return nil, err
		}
		job.Model = wire.Model{Hash: j.model.hash, Object: &wire.Object{Name: j.modelObject, Size: j.model.size}}
		message, _ = wire.Line(job) // all else has just been encoded
	}
	size := task.Image.Size()
	fits := int64(len(message))+size <= int64(min(room, j.sender.pool.InlineLimit()))
	if fits && j.upload == nil && task.Info.Pages <= mostInlinePages {
		buffer.Reset()
		buffer.Write(message)
		buffer.Grow(int(size) + bytes.MinRead)
		_, err := buffer.ReadFrom(newImageReader(task.Image))
		return buffer.Bytes(), err
	}
	if j.modelObject != "" {
		if err := j.sender.pool.CheckFits(pool.Images, j.model.size, size); errors.Is(err, pool.ErrNeverFits) {
			return nil, &execute.Failure{Reason: execute.TooLarge, Message: "the image and the model together are " + err.Error()}
		}
	}
	if j.upload == nil {
		j.upload, err = j.sender.upload(ctx, task.Image)
		if err != nil {
			return nil, err
		}
	}
	job.Object = &wire.Object{Name: j.upload.value.Name, Size: size}
	message, err = wire.Line(job)
	if err == nil && len(message) > room {
		err = &execute.Failure{Reason: execute.TooLarge, Message: fmt.Sprintf("the settings take %d bytes, but a message holds %d", len(message), room)}
	}
	return message, err
}

// upload stores an image, or joins the other pages of that source that have stored it.
func (s *Sender) upload(ctx context.Context, image pipeline.Source) (*refCounted[pipeline.Source, pool.Object], error) {
	upload, err := s.uploads.acquire(ctx, image, func() (pool.Object, error) {
		return s.pool.Put(ctx, pool.Images, s.id+"."+s.nextName(), newImageReader(image), image.Size())
	}, s.pool.Discard)
	if errors.Is(err, pool.ErrNeverFits) {
		return nil, &execute.Failure{Reason: execute.TooLarge, Message: err.Error()}
	}
	return upload, err
}

// imageReader reads a whole image, and marks its errors as not the server's.
type imageReader struct {
	section *io.SectionReader
	left    int64
}

func newImageReader(image pipeline.Source) *imageReader {
	return &imageReader{section: io.NewSectionReader(image, 0, image.Size()), left: image.Size()}
}

func (r *imageReader) Read(p []byte) (int, error) {
	n, err := r.section.Read(p)
	r.left -= int64(n)
	if errors.Is(err, io.EOF) && r.left > 0 {
		err = io.ErrUnexpectedEOF // the file has shrunk
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("%w: %w", errUnreadable, err)
	}
	return n, err
}

// await waits for the job's outcome. After errSubmitAgain the job is ready
// to be submitted afresh.
func (j *pendingJob) await(ctx context.Context, result *pipeline.Result) error {
	var err error
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-j.lost:
		err = fmt.Errorf("%w: the job left the queue without an answer", errSubmitAgain)
	case message := <-j.answers:
		// The worker removes the job it has answered. Only a second
		// submission could still be waiting.
		j.mayQueue = j.round > 1
		j.sender.mutex.Lock()
		j.seen = time.Time{}
		j.sender.mutex.Unlock()
		err = j.unpack(ctx, message, result)
	}
	if errors.Is(err, errSubmitAgain) && j.upload != nil {
		j.upload.invalidate() // it may be gone as well, or have the room that a missing model needs
		j.dropUpload()
	}
	return err
}

func (j *pendingJob) dropUpload() {
	j.upload.release()
	j.upload = nil
}

func (j *pendingJob) unpack(ctx context.Context, message []byte, result *pipeline.Result) error {
	answer, body, err := wire.ParseAnswer(message)
	switch {
	case err != nil:
		return unusable(answer, err)
	case answer.Error == nil:
	case answer.Error.Reason == wire.Retry:
		return fmt.Errorf("%w: worker %s: %s", errSubmitAgain, answer.Worker, answer.Error.Message)
	case answer.Error.Reason == wire.NoModel:
		j.sender.models.noteMissing(j.model, j.modelObject)
		return fmt.Errorf("%w: worker %s: %s", errSubmitAgain, answer.Worker, answer.Error.Message)
	case answer.Error.Reason == wire.BadJob && j.modelObject != "" && strings.Contains(answer.Error.Message, `unknown field "object"`):
		return unusable(answer, fmt.Errorf("it is too old to take model %q, of %d bytes, from the object store; upgrade it (%s)",
			j.task.Model.Name(), j.model.size, answer.Error.Message))
	case !slices.Contains(execute.Reasons, answer.Error.Reason):
		// The job was valid here, so the worker must be of another release.
		return unusable(answer, errors.New(answer.Error.Message))
	case answer.Error.Reason == execute.TooLarge, answer.Error.Reason == execute.Timeout:
		// The limit may be the worker's own.
		return &execute.Failure{Reason: answer.Error.Reason, Message: fmt.Sprintf("%s (on worker %s)", answer.Error.Message, answer.Worker)}
	default:
		return &execute.Failure{Reason: answer.Error.Reason, Message: answer.Error.Message}
	}
	result.Stats, result.Warning = answer.Stats, answer.Warning
	if answer.Object != nil {
		return j.download(ctx, answer)
	}
	if err := answer.Check(j.task.Settings, int64(len(body))); err != nil {
		return unusable(answer, err)
	}
	return answer.Unpack(bytes.NewReader(body), j.task.Create)
}

// unusable reports a worker whose answers this release cannot use. That is no fault
// of the image, which should be tried again once the pool is upgraded.
func unusable(answer wire.Answer, cause error) error {
	return fmt.Errorf("%w: worker %q: %w", execute.ErrUnavailable, answer.Worker, cause)
}

// maxResultBytesPerPixel is more than all outputs of any image take together.
// It stops a wrong answer from exhausting the sender's disk or memory.
const maxResultBytesPerPixel = 256

// download writes the outputs of an answer as they arrive from the object store.
func (j *pendingJob) download(ctx context.Context, answer wire.Answer) error {
	const metadataBytes = 1 << 20
	p, stored, info := j.sender.pool, answer.Object, j.task.Info
	object := pool.Object{Bucket: pool.Results, Name: stored.Name}
	defer func() { p.Discard(object) }()
	if limit := int64(info.Width)*int64(info.Height)*maxResultBytesPerPixel + j.task.Image.Size() + metadataBytes; stored.Size > limit {
		return fmt.Errorf("%w: results of %d bytes are too many for %dx%d pixels", errSubmitAgain, stored.Size, info.Width, info.Height)
	}
	if err := answer.Check(j.task.Settings, stored.Size); err != nil {
		return unusable(answer, err)
	}
	object, err := p.Get(ctx, pool.Results, stored.Name, stored.Size, func(body io.Reader) error {
		return answer.Unpack(body, j.task.Create)
	})
	if err == nil || errors.As(err, new(execute.WriteError)) {
		return err
	}
	return fmt.Errorf("%w: %v", errSubmitAgain, err) //nolint:errorlint // a server's timeout must not pass for the image's
}
