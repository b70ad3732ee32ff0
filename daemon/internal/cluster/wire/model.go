package wire

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/isingd/isingd/models"
)

// ErrWrongHash means that a model's text is not the one that its job names.
var ErrWrongHash = errors.New("wrong hash")

// Model is the SHA-256 of a model file with either its text or the object that holds
// that, or else the name of a model that the worker ships. It is never a path.
//
// Senders name no shipped model, so that a worker of another release cannot put its
// own in its place. Workers of the first release refuse a model in an object.
type Model struct {
	Hash    string  `json:"sha256,omitempty"`
	Text    string  `json:"text,omitempty"`
	Object  *Object `json:"object,omitempty"`
	Shipped string  `json:"shipped,omitempty"`
}

// Check returns an error unless the model has one of its three forms, and
// any object is one that may be fetched.
func (m Model) Check() error {
	hasText, hasObject := m.Text != "", m.Object != nil
	switch {
	case m.Shipped != "" && m == Model{Shipped: m.Shipped}:
		return nil
	case m.Shipped != "" || m.Hash == "" || hasText == hasObject:
		return errors.New(`the job's model needs either "shipped", or "sha256" with one of "text" and "object"`)
	case hasText:
		return nil
	case m.Object.Name == "" || m.Object.Size <= 0:
		return errors.New("the object of the job's model needs a name and a size")
	case m.Object.Size > models.MaxFileBytes:
		return fmt.Errorf("the job's model has %d bytes, over this worker's limit of %d for a model file", m.Object.Size, models.MaxFileBytes)
	}
	if sum, err := hex.DecodeString(m.Hash); err != nil || len(sum) != sha256.Size {
		return fmt.Errorf("the job's model has %.80q for its SHA-256; want 64 hexadecimal digits", m.Hash)
	}
	return nil
}

// Verify returns [ErrWrongHash] unless text has the model's hash.
func (m Model) Verify(text []byte) error {
	sum := sha256.Sum256(text)
	if hash := hex.EncodeToString(sum[:]); !strings.EqualFold(hash, m.Hash) {
		return fmt.Errorf("%w: the text of the job's model has SHA-256 %s, not %.64q", ErrWrongHash, hash, m.Hash)
	}
	return nil
}

// shipped differs from [models.Load] in never taking the name for a path.
func shipped(name string) (*models.Model, error) {
	var names []string
	for _, m := range models.Shipped() {
		if m.Name() == name {
			return m, nil
		}
		names = append(names, m.Name())
	}
	return nil, fmt.Errorf("this worker ships no model %.64q, only %s", name, strings.Join(names, ", "))
}
