package solve

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/isingd/isingd/internal/textfile"
	"github.com/isingd/isingd/ising"
)

const (
	// DefaultMaxNodes keeps a header alone from claiming gigabytes.
	DefaultMaxNodes = 1 << 24

	maxEdges     = 1 << 28
	maxLineBytes = 1 << 20
	maxWideBytes = 1 << 30

	// preallocatedEdges is the most that a header can reserve before its edges are seen.
	preallocatedEdges = 1 << 22
)

// Read parses an edge list: a line "n m", then m lines "i j w" with nodes
// numbered from 1. It stops at the first mistake and names its line.
func Read(r io.Reader, maxNodes int) (*ising.Model, error) {
	lines, err := scanLines(r)
	if err != nil {
		return nil, err
	}
	p := parser{maxNodes: maxNodes}
	for lines.Scan() {
		p.line++
		if err := p.parseLine(lines.Bytes()); err != nil {
			return nil, fmt.Errorf("line %d: %w", p.line, err)
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("line %d: longer than %d bytes; this is not an edge list", p.line+1, maxLineBytes)
	case err != nil:
		return nil, err
	case p.model == nil:
		return nil, fmt.Errorf(`line %d: the file ends before its header, "n m": the numbers of nodes and edges`, max(p.line, 1))
	case len(p.model.Edges) < p.edges:
		return nil, fmt.Errorf("line %d: the file ends after %d of the %d edges that line %d announces", p.line, len(p.model.Edges), p.edges, p.headerLine)
	}
	return p.model, nil
}

// scanLines reads UTF-8 as it comes, so that a bad header is refused without
// waiting for the rest. Only UTF-16 and UTF-32 are read whole.
func scanLines(r io.Reader) (*bufio.Scanner, error) {
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	r = buffered
	// Wide text starts with a byte-order mark, or with ASCII padded by zeros.
	if zeros := bytes.Count(head, []byte{0}); len(head) == 4 && zeros < 4 && (zeros > 0 || head[0] >= 0xfe) {
		wide, err := io.ReadAll(io.LimitReader(r, maxWideBytes))
		if err != nil {
			return nil, err
		}
		if len(wide) == maxWideBytes {
			return nil, errors.New("an edge list of a gigabyte or more must be UTF-8")
		}
		text, err := textfile.Decode(wide)
		if err != nil {
			return nil, err
		}
		r = bytes.NewReader(text)
	}
	lines := bufio.NewScanner(r)
	lines.Buffer(make([]byte, 1<<16), maxLineBytes)
	lines.Split(splitLine)
	return lines, nil
}

// splitLine ends a line at LF, CRLF or CR.
func splitLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i, c := range data {
		switch {
		case c > '\r':
		case c == '\n':
			return i + 1, data[:i], nil
		case c == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		case c == '\r' && (i+1 < len(data) || atEOF):
			return i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

type parser struct {
	maxNodes         int
	line, headerLine int
	model            *ising.Model // nil until the header
	edges            int          // as announced
	fields           [][]byte
}

func (p *parser) parseLine(line []byte) (err error) {
	p.fields, err = splitFields(p.fields[:0], line)
	switch {
	case err != nil || len(p.fields) == 0:
		return err
	case p.model == nil:
		return p.parseHeader(line)
	}
	return p.parseEdge(line)
}

func (p *parser) parseHeader(line []byte) error {
	if len(p.fields) != 2 {
		return fmt.Errorf(`found %s, want the header "n m": the numbers of nodes and edges (comments start with #)`, quote(line))
	}
	nodes, ok := parseWhole(p.fields[0])
	if !ok || nodes < 0 {
		return fmt.Errorf("the number of nodes is %s, want a whole number from 0 up", quote(p.fields[0]))
	}
	if nodes > p.maxNodes {
		return fmt.Errorf("the header claims %s nodes, more than the limit of %d (--max-nodes)", clip(p.fields[0]), p.maxNodes)
	}
	p.edges, ok = parseWhole(p.fields[1])
	if !ok || p.edges < 0 {
		return fmt.Errorf("the number of edges is %s, want a whole number from 0 up", quote(p.fields[1]))
	}
	if p.edges > maxEdges {
		return fmt.Errorf("the header claims %s edges, more than the limit of %d", clip(p.fields[1]), maxEdges)
	}
	p.headerLine = p.line
	p.model = &ising.Model{Nodes: nodes, Edges: make([]ising.Edge, 0, min(p.edges, preallocatedEdges))}
	return nil
}

func (p *parser) parseEdge(line []byte) error {
	if len(p.fields) != 3 {
		return fmt.Errorf(`found %s, want three numbers "i j w": two nodes and a weight`, quote(line))
	}
	var ends [2]int
	for k, field := range p.fields[:2] {
		node, ok := parseWhole(field)
		if !ok {
			return fmt.Errorf("the node %s is not a whole number", quote(field))
		}
		if node < 1 || node > p.model.Nodes {
			return fmt.Errorf("there is no node %s: line %d announces %d nodes, numbered from 1", clip(field), p.headerLine, p.model.Nodes)
		}
		ends[k] = node - 1
	}
	weight, err := parseNumber(p.fields[2])
	if err != nil {
		return fmt.Errorf("the weight %s %w", quote(p.fields[2]), err)
	}
	edges := p.model.Edges
	if len(edges) == p.edges {
		return fmt.Errorf("more edges than the %d that line %d announces", p.edges, p.headerLine)
	}
	if len(edges) == cap(edges) {
		edges = slices.Grow(edges, min(len(edges), p.edges-len(edges)))
	}
	p.model.Edges = append(edges, ising.Edge{I: ends[0], J: ends[1], Weight: weight})
	return nil
}

// quote shows a user's text in a message.
func quote(text []byte) string { return strconv.Quote(clip(bytes.TrimSpace(text))) }

func clip(text []byte) string {
	const shown = 60
	if len(text) > shown {
		return string(text[:shown]) + "..."
	}
	return string(text)
}

// parseWhole also takes 3.0 and 3e0, as numpy.savetxt writes them. Numbers
// beyond every limit come back as ±MaxInt32.
func parseWhole(field []byte) (n int, ok bool) {
	const safeDigits = 9 // that fit an int32
	for i, c := range field {
		if c < '0' || c > '9' || i == safeDigits {
			x, err := parseNumber(field)
			return int(max(-math.MaxInt32, min(x, math.MaxInt32))), err == nil && x == math.Trunc(x)
		}
		n = 10*n + int(c-'0')
	}
	return n, len(field) > 0
}

func parseNumber(field []byte) (float64, error) {
	// Go would read these as digit separators and hexadecimal; nobody means that.
	plain := !slices.ContainsFunc(field, func(c byte) bool { return c == '_' || c|0x20 == 'x' })
	x, err := strconv.ParseFloat(string(field), 64)
	if errors.Is(err, strconv.ErrSyntax) {
		// Fortran writes the exponent of a double with a D.
		if d := bytes.IndexAny(field, "dD"); d > 0 {
			x, err = strconv.ParseFloat(string(field[:d])+"e"+string(field[d+1:]), 64)
		}
	}
	switch {
	case errors.Is(err, strconv.ErrRange):
		return 0, errors.New("is too large for a 64-bit float")
	case err != nil && bytes.ContainsRune(field, ','):
		return 0, errors.New("has a comma; write numbers with a decimal point and no thousands separator")
	case err != nil || !plain:
		return 0, errors.New("is not a number such as -2, 0.5 or 1e-3")
	case math.IsNaN(x) || math.IsInf(x, 0):
		return 0, errors.New("is not finite; for a hard constraint write a large weight, such as 1e12")
	}
	return x, nil
}
