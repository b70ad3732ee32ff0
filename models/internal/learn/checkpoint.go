package learn

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
)

const checkpointFormat = 1

// checkpoint is all that a training needs to go on. docs/training.md describes it.
type checkpoint struct {
	Format int `json:"checkpoint"`
	// Data and Settings tell which training it belongs to.
	Data     string `json:"data_sha256"`
	Settings string `json:"settings_sha256"`
	progress
	// State is the float32 of [trainer.state], little-endian, and StateHash guards it.
	StateHash string `json:"state_sha256"`
	State     []byte `json:"state"`
}

// progress is the part of a trainer's state that is not parameters.
type progress struct {
	Step     int     `json:"step"`
	BestStep int     `json:"best_step"`
	Highest  float64 `json:"highest_f"`
}

func hashOf(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

func (t *trainer) state() [][]float32 {
	return [][]float32{t.model.Parameters, t.optimizer.Means, t.optimizer.Squares, t.average.Parameters, t.best.Parameters}
}

// settingsHash covers all besides the data that decides the steps.
func (t *trainer) settingsHash() string {
	o := t.options
	text, _ := json.Marshal([]any{o.Steps, o.Seed, o.Holdout, o.Values, o.Upright, t.positive, o.Start, t.model.Shape.Layers}) // plain data always encodes
	return hashOf(text)
}

func (t *trainer) checkpoint() []byte {
	c := checkpoint{Format: checkpointFormat, Data: t.set.Hash, Settings: t.settingsHash(), progress: t.progress}
	for _, values := range t.state() {
		c.State, _ = binary.Append(c.State, binary.LittleEndian, values) // floats always encode
	}
	c.StateHash = hashOf(c.State)
	text, _ := json.MarshalIndent(c, "", "  ") // plain data always encodes
	return append(text, '\n')
}

// resume takes the state from a checkpoint. After an error nothing has changed.
func (t *trainer) resume(text []byte) error {
	var version struct{ Checkpoint int }
	if err := json.Unmarshal(text, &version); err != nil || version.Checkpoint == 0 {
		return errors.New("it is damaged, or no checkpoint")
	}
	if version.Checkpoint != checkpointFormat {
		return fmt.Errorf("it has format %d, and this version of isingd reads format %d", version.Checkpoint, checkpointFormat)
	}
	var c checkpoint
	err := json.Unmarshal(text, &c)
	state := t.state()
	size := 4 * len(state[0])
	switch {
	case err != nil || hashOf(c.State) != c.StateHash:
		return errors.New("it is damaged")
	case c.Data != t.set.Hash:
		return errors.New("it is of other pictures or truths")
	case c.Settings != t.settingsHash():
		return errors.New("it is of another --model, --steps, --seed, --holdout, --sample, --upright or --positive")
	case len(c.State) != size*len(state) || c.Step < 0 || c.Step > t.options.Steps:
		return errors.New("it is damaged")
	}
	for i, values := range state {
		_, _ = binary.Decode(c.State[i*size:], binary.LittleEndian, values) // the size was checked
	}
	t.progress, t.optimizer.Steps = c.progress, c.Step
	t.model.Changed()
	return nil
}
