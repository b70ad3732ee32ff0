// Package wire defines the messages between senders and workers, as
// docs/cluster.md describes them for other languages.
//
// A job or an answer is one line of JSON and then a body of any bytes. A body
// too large for a message is in the object store instead, and the line names it.
package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/isingd/isingd/pipeline"
)

// Version is the only version of the messages that this build reads and writes.
const Version = 1

// ErrVersion means that a message is of another version.
var ErrVersion = errors.New("unknown message version")

// Reasons for failure that only a pool has. The others are those of a local run.
const (
	// BadVersion: the worker does not know the job's version.
	BadVersion = "version"
	// BadJob: the job is malformed, or its model or settings are not valid.
	BadJob = "job"
	// Retry: nothing is wrong with the job, but it must be submitted again,
	// with its image.
	Retry = "retry"
	// NoModel: the object of the job's model is missing or damaged. It must be
	// stored again, and the job submitted again.
	NoModel = "no_model"
)

// Job asks for the results of one page. Its body is the image.
type Job struct {
	Version  int               `json:"version"`
	Model    Model             `json:"model"`
	Settings pipeline.Settings `json:"settings"`
	Page     int               `json:"page"`
	Timeout  float64           `json:"timeout_seconds,omitempty"`
	Object   *Object           `json:"object,omitempty"`

	// Memory is what the sender expects the job to need. It lets a worker plan
	// before it has the image, and is never trusted as a limit.
	Memory int64 `json:"memory,omitempty"`
}

// Duration returns the job's timeout. Zero means that it sets none.
func (j Job) Duration() time.Duration {
	const forever = 1e9 // seconds; more would overflow
	return time.Duration(math.Ceil(min(j.Timeout, forever) * float64(time.Second)))
}

// Object stands for a body or a model that is in the object store.
type Object struct {
	Name string `json:"name"`
	Size int64  `json:"size"`
}

// Answer ends a job. Its body is the outputs, one after another.
type Answer struct {
	Version int            `json:"version"`
	Worker  string         `json:"worker"`
	Error   *Error         `json:"error,omitempty"`
	Outputs []Output       `json:"outputs,omitempty"`
	Stats   pipeline.Stats `json:"stats,omitzero"`
	Warning string         `json:"warning,omitempty"`
	Object  *Object        `json:"object,omitempty"`
}

// Error is why a job has no outputs. Its fields, and an answer's version and worker, keep
// their form in every version, so that any sender can read any refusal.
type Error struct {
	Reason  string `json:"reason"`
	Message string `json:"message"`
}

// Output describes a part of an answer's body.
type Output struct {
	Kind      pipeline.Kind `json:"kind"`
	Extension string        `json:"extension"`
	Size      int64         `json:"size"`
}

// Worker is a worker's reply to a ping.
type Worker struct {
	Version  int    `json:"version"`
	ID       string `json:"id"`
	Software string `json:"software"`
	Slots    int    `json:"slots"`
}

// Line encodes a message's line, with its newline. The body is appended to it.
func Line[M Job | Answer | Worker](message M) ([]byte, error) {
	line, err := json.Marshal(message)
	return append(line, '\n'), err
}

// ParseJob splits a message. Settings that it leaves out have their defaults.
// A field that this build does not know is an error, since ignoring it could
// give other results than the sender asked for.
func ParseJob(message []byte) (Job, []byte, error) {
	line, body, _ := bytes.Cut(message, []byte("\n"))
	var envelope struct{ Version *int }
	if err := json.Unmarshal(line, &envelope); err != nil {
		return Job{}, nil, fmt.Errorf("the job's first line is not a JSON object with a whole version number: %w", err)
	}
	if envelope.Version == nil {
		return Job{}, nil, fmt.Errorf("%w: the job has none, and this worker reads version %d", ErrVersion, Version)
	}
	if *envelope.Version != Version {
		return Job{}, nil, fmt.Errorf("%w: the job has version %d, and this worker reads version %d; run the same release on senders and workers",
			ErrVersion, *envelope.Version, Version)
	}
	job := Job{Settings: pipeline.DefaultSettings()}
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&job); err != nil {
		return Job{}, nil, fmt.Errorf("the job's first line: %w", err)
	}
	switch {
	case job.Page < 0:
		return Job{}, nil, fmt.Errorf("the job's page is %d; pages count from 0", job.Page)
	case job.Memory < 0:
		return Job{}, nil, fmt.Errorf("the job's memory is %d; want 0 or more", job.Memory)
	case job.Timeout < 0:
		return Job{}, nil, fmt.Errorf("the job's timeout_seconds is %g; want 0 or more", job.Timeout)
	}
	return job, body, checkObject(job.Object, body)
}

// ParseAnswer splits a message. Fields that this build does not know are ignored.
func ParseAnswer(message []byte) (Answer, []byte, error) {
	line, body, _ := bytes.Cut(message, []byte("\n"))
	var envelope struct {
		Version int
		Worker  string
		Error   *Error
	}
	if err := json.Unmarshal(line, &envelope); err != nil {
		return Answer{}, nil, fmt.Errorf("the answer's first line: %w", err)
	}
	if envelope.Version != Version {
		if envelope.Error != nil {
			return Answer{Version: envelope.Version, Worker: envelope.Worker, Error: envelope.Error}, nil, nil
		}
		return Answer{Worker: envelope.Worker}, nil, fmt.Errorf("%w: the answer has version %d, and this sender reads version %d", ErrVersion, envelope.Version, Version)
	}
	var answer Answer
	if err := json.Unmarshal(line, &answer); err != nil {
		return Answer{}, nil, fmt.Errorf("the answer's first line: %w", err)
	}
	return answer, body, checkObject(answer.Object, body)
}

func checkObject(object *Object, body []byte) error {
	switch {
	case object == nil:
		return nil
	case len(body) > 0:
		return errors.New("the message has both a body and an object")
	case object.Name == "" || object.Size < 0:
		return errors.New("the message's object needs a name and a size")
	}
	return nil
}

// Check makes sure that a body of the given size holds just the outputs that
// settings asks for.
func (a Answer) Check(settings pipeline.Settings, size int64) error {
	if len(a.Outputs) != len(settings.Emit) {
		return fmt.Errorf("the answer has %d outputs, want %d", len(a.Outputs), len(settings.Emit))
	}
	for i, output := range a.Outputs {
		kind := settings.Emit[i]
		if output.Kind != kind || output.Extension != settings.Extension(kind) {
			return fmt.Errorf("the answer's output %d is %q as %q, want %s as %s", i+1, output.Kind, output.Extension, kind, settings.Extension(kind))
		}
		if output.Size < 0 || output.Size > size {
			return fmt.Errorf("the answer's %s has size %d, but %d bytes are left", kind, output.Size, size)
		}
		size -= output.Size
	}
	if size > 0 {
		return fmt.Errorf("the answer has %d bytes after its last output", size)
	}
	return nil
}

// Unpack copies each output from a checked body to the writer that create gives.
func (a Answer) Unpack(body io.Reader, create func(pipeline.Kind) (io.Writer, error)) error {
	for _, output := range a.Outputs {
		w, err := create(output.Kind)
		if err != nil {
			return err
		}
		if _, err := io.CopyN(w, body, output.Size); err != nil {
			return err
		}
	}
	return nil
}
