// Package solve answers questions about an Ising model given as an edge list.
package solve

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/isingd/isingd/ising"
)

// Question says what to find besides a labeling. Its fields are flags of "isingd solve".
type Question struct {
	LogZ        bool    `flag:"log-z" help:"add ln Z, the log of the sum of exp(-energy) over all labelings"`
	Marginals   bool    `flag:"marginals" help:"add ln Z and, for each line of the file, the probability that its cost is paid"`
	Temperature float64 `flag:"temperature" arg:"T" help:"divide the energy by T in ln Z, marginals and M3P"`
	Infer       string  `flag:"infer" choices:"map,m3p" help:"label by least energy, or by the marginals"`
	BestFace    bool    `flag:"best-face" help:"make the model planar by dropping all biases but those of one face, and report how much was dropped"`
	MaxNodes    int     `flag:"max-nodes" arg:"N" min:"1" max:"268435456" help:"refuse a file that announces more nodes"`
}

func (q Question) m3p() bool { return q.Infer == "m3p" }

// Run reads an edge list and answers q. Errors number nodes as the file does.
func Run(ctx context.Context, edgeList io.Reader, q Question) (*Answer, error) {
	a := &Answer{question: q}
	start := time.Now()
	lap := func() time.Duration {
		now := time.Now()
		elapsed := now.Sub(start)
		start = now
		return elapsed
	}
	model, err := readUntilDone(ctx, edgeList, q.MaxNodes)
	if err != nil {
		return nil, err
	}
	model.Temperature = q.Temperature
	a.read = lap()
	if err := prepare(ctx, model, q); err != nil {
		return nil, err
	}
	a.prepare = lap()
	if err := a.infer(ctx, model); err != nil {
		if block, ok := errors.AsType[*ising.BlockError](err); ok {
			for i := range block.Nodes {
				block.Nodes[i]++
			}
			if block.OffFace && !q.BestFace {
				return nil, fmt.Errorf("%w; --best-face solves it with the biases of one face only", err)
			}
		}
		return nil, err
	}
	a.solve = lap()
	return a, nil
}

// readUntilDone is [Read], but abandons it when ctx ends: a pipe can stall for
// ever, and nothing interrupts a read from it.
func readUntilDone(ctx context.Context, edgeList io.Reader, maxNodes int) (*ising.Model, error) {
	var model *ising.Model
	done := make(chan error, 1)
	go func() {
		var err error
		model, err = Read(edgeList, maxNodes)
		done <- err
	}()
	select {
	case err := <-done:
		return model, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func prepare(ctx context.Context, model *ising.Model, q Question) error {
	if q.LogZ || q.Marginals || q.m3p() {
		if err := model.PrepareMarginals(ctx); err != nil || q.m3p() {
			return err
		}
	}
	return model.Prepare(ctx)
}

func (a *Answer) infer(ctx context.Context, model *ising.Model) (err error) {
	q, solved := a.question, model
	if q.BestFace {
		solved, a.dropped, err = model.BestFace(ctx)
		if err != nil {
			return err
		}
	}
	switch {
	case q.Marginals || q.m3p():
		a.logZ, a.marginals, err = solved.Marginals(ctx)
	case q.LogZ:
		a.logZ, err = solved.LogPartition(ctx)
	}
	if err != nil {
		return err
	}
	if q.m3p() {
		a.Labels, err = solved.M3P(ctx, a.marginals)
	} else {
		a.Solution, err = solved.GroundState(ctx)
	}
	if err == nil && (q.m3p() || q.BestFace) {
		a.Energy = model.Energy(a.Labels)
	}
	return err
}
