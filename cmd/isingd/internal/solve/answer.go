package solve

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/isingd/isingd/ising"
)

// Answer is what [Run] found.
type Answer struct {
	ising.Solution // its energy is in the file's weights, dropped biases included

	question             Question
	logZ, dropped        float64
	marginals            []float64
	read, prepare, solve time.Duration
}

// Unknown returns how many marginals are written as null. See
// [ising.Model.Marginals].
func (a *Answer) Unknown() (count int) {
	for _, p := range a.marginals {
		if math.IsNaN(p) && a.question.Marginals {
			count++
		}
	}
	return count
}

// WriteJSON writes the answer on one line. It streams the lists, which can hold
// millions of numbers.
func (a *Answer) WriteJSON(w io.Writer) error {
	out := bufio.NewWriterSize(w, 1<<16) // It keeps the first error for Flush.
	number := func(before string, x float64) {
		_, _ = out.Write(appendNumber(append(out.AvailableBuffer(), before...), x))
	}
	list := func(name string, length int, item func(i int) float64) {
		fmt.Fprintf(out, ", %q: [", name)
		separator := ""
		for i := range length {
			number(separator, item(i))
			separator = ", "
		}
		fmt.Fprint(out, "]")
	}
	q := a.question
	number(`{"energy": `, a.Energy)
	list("labels", len(a.Labels), func(i int) float64 { return float64(a.Labels[i]) })
	if q.LogZ || q.Marginals {
		number(`, "log_z": `, a.logZ)
	}
	if q.Marginals {
		list("marginals", len(a.marginals), func(i int) float64 { return a.marginals[i] })
	}
	if q.BestFace {
		number(`, "dropped_bias": `, a.dropped)
	}
	if !q.m3p() {
		number(`, "rounding": `, a.Rounding)
	}
	fmt.Fprintf(out, `, "seconds": {"read": %.6f, "prepare": %.6f, "solve": %.6f}}`+"\n", a.read.Seconds(), a.prepare.Seconds(), a.solve.Seconds())
	return out.Flush()
}

// appendNumber writes the shortest form that reads back as x.
func appendNumber(text []byte, x float64) []byte {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return append(text, "null"...)
	case size < 1<<53 && x == math.Trunc(x):
		return strconv.AppendInt(text, int64(x), 10)
	case size < 1e-6 || size >= 1<<53:
		return strconv.AppendFloat(text, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(text, x, 'f', -1, 64)
}
