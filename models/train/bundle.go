package train

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// plane is the linear function slope·θ + offset.
type plane struct {
	slope  []float64
	offset float64
}

func (p plane) at(theta []float64) float64 { return floats.Dot(p.slope, theta) + p.offset }

// bundle is a lower model of a regularized sum of convex losses:
//
//	λ/2·‖θ‖² + Σ over batches of the largest of the batch's planes,
//
// on the θ at which no constraint is above zero. Keeping planes per batch,
// instead of their sum, makes the model far tighter after the same number of passes.
type bundle struct {
	lambda  float64
	size    int // of θ
	batches int // numbered from 1
	rows    []row
}

// row is a plane of a batch, or a constraint.
type row struct {
	plane
	batch int
}

// constraint is the batch of the rows that are constraints. Its level stays at
// zero, and its multipliers need not sum to 1.
const constraint = 0

// newBundle starts each batch with the plane zero, since no loss is negative.
func newBundle(lambda float64, size, batches int) *bundle {
	b := &bundle{lambda: lambda, size: size, batches: batches}
	for batch := range batches {
		b.add(1+batch, plane{slope: make([]float64, size)})
	}
	return b
}

func (b *bundle) add(batch int, p plane) {
	known := func(r row) bool { return r.batch == batch && r.offset == p.offset && slices.Equal(r.slope, p.slope) }
	if !slices.ContainsFunc(b.rows, known) {
		b.rows = append(b.rows, row{p, batch})
	}
}

// iterate is a point of the quadratic program, or a step between two.
type iterate struct {
	theta  []float64
	levels []float64 // per batch, a value that its planes stay under
	slack  []float64 // per row, its distance below that level
	dual   []float64 // per row, its multiplier
}

// minimize returns the model's minimizer and a proven lower bound on its
// minimum, by Mehrotra's predictor-corrector interior-point method. The levels are
// eliminated from each Newton system, so a step costs O(rows·size²).
func (b *bundle) minimize() (theta []float64, bound float64) {
	const (
		maxSteps  = 100  // only ends a run that rounding keeps from converging
		precision = 1e-9 // the relative duality gap that counts as solved
		damping   = 0.99 // stops a step short of the boundary, so that slacks stay positive
	)
	x := b.startingPoint()
	theta, best := slices.Clone(x.theta), math.Inf(1)
	targets := make([]float64, len(b.rows))
	for range maxSteps {
		gap := floats.Dot(x.slack, x.dual)
		bound = max(bound, b.dualValue(x.dual))
		// Rounding spoils the last steps of a degenerate program.
		if math.IsNaN(gap) {
			break
		}
		if residual := gap + b.infeasibility(x); residual < best {
			theta, best = slices.Clone(x.theta), residual
		}
		system, ok := b.factorize(x)
		if !ok || gap < precision*(1+bound) {
			break
		}
		clear(targets)
		predictor := system.solve(targets)
		predicted := x.maxLength(predictor)
		left := 1 - predicted
		centre := left * left * left * gap / float64(len(b.rows))
		for r := range targets {
			targets[r] = centre - predicted*predictor.slack[r]*predictor.dual[r]
		}
		step := system.solve(targets)
		length := damping * x.maxLength(step)
		floats.AddScaled(x.theta, length, step.theta)
		floats.AddScaled(x.levels, length, step.levels)
		floats.AddScaled(x.slack, length, step.slack)
		floats.AddScaled(x.dual, length, step.dual)
	}
	return theta, bound
}

func (b *bundle) newIterate() iterate {
	return iterate{
		theta: make([]float64, b.size), levels: make([]float64, 1+b.batches),
		slack: make([]float64, len(b.rows)), dual: make([]float64, len(b.rows)),
	}
}

func (b *bundle) startingPoint() iterate {
	x, level := b.newIterate(), 1.0
	for _, r := range b.rows {
		level = max(level, 2*r.offset)
	}
	floats.AddConst(level, x.levels[1:])
	for i, r := range b.rows {
		x.slack[i] = level - r.offset
		x.dual[i] = float64(b.batches) / float64(len(b.rows))
	}
	return x
}

// primalResidual returns by how much a row and its slack miss their level.
func (x iterate) primalResidual(i int, r row) float64 {
	return r.at(x.theta) + x.slack[i] - x.levels[r.batch]
}

func (b *bundle) infeasibility(x iterate) float64 {
	var sum float64
	for i, r := range b.rows {
		sum += math.Abs(x.primalResidual(i, r))
	}
	return sum
}

// maxLength returns the share of step, at most 1, that keeps slacks and
// multipliers from turning negative.
func (x iterate) maxLength(step iterate) float64 {
	share := 1.0
	for r := range x.slack {
		if step.slack[r] < 0 {
			share = min(share, -x.slack[r]/step.slack[r])
		}
		if step.dual[r] < 0 {
			share = min(share, -x.dual[r]/step.dual[r])
		}
	}
	return share
}

// dualValue returns the minimum of the Lagrangian once each batch's multipliers
// are scaled to sum to 1. That is a lower bound for any positive multipliers,
// however inaccurate they are.
func (b *bundle) dualValue(dual []float64) float64 {
	totals := make([]float64, 1+b.batches)
	for i, r := range b.rows {
		totals[r.batch] += dual[i]
	}
	totals[constraint] = 1
	mix := plane{slope: make([]float64, b.size)}
	for i, r := range b.rows {
		share := dual[i] / totals[r.batch]
		floats.AddScaled(mix.slope, share, r.slope)
		mix.offset += share * r.offset
	}
	if value := mix.offset - floats.Dot(mix.slope, mix.slope)/(2*b.lambda); value > 0 {
		return value
	}
	return 0
}

// newtonSystem is the linearized optimality conditions at x.
type newtonSystem struct {
	*bundle
	x           iterate
	totalWeight []float64   // per batch, the sum of dual/slack over its rows
	centres     [][]float64 // per batch, the mean of its slopes under those weights; zero for the constraints
	centred     [][]float64 // per row, its slope less its batch's centre
	factors     mat.Cholesky
}

func (b *bundle) factorize(x iterate) (*newtonSystem, bool) {
	n := &newtonSystem{bundle: b, x: x, totalWeight: make([]float64, 1+b.batches)}
	for range 1 + b.batches {
		n.centres = append(n.centres, make([]float64, b.size))
	}
	for i, r := range b.rows {
		n.totalWeight[r.batch] += x.dual[i] / x.slack[i]
		floats.AddScaled(n.centres[r.batch], x.dual[i]/x.slack[i], r.slope)
	}
	for batch, centre := range n.centres {
		floats.Scale(1/n.totalWeight[batch], centre)
	}
	clear(n.centres[constraint])
	matrix := mat.NewSymDense(b.size, nil)
	for i, r := range b.rows {
		slope := floats.SubTo(make([]float64, b.size), r.slope, n.centres[r.batch])
		n.centred = append(n.centred, slope)
		matrix.SymRankOne(matrix, x.dual[i]/x.slack[i], mat.NewVecDense(b.size, slope))
	}
	const ridge = 1e-14 // keeps the matrix positive definite where λ is lost in rounding
	for k := range b.size {
		matrix.SetSym(k, k, matrix.At(k, k)*(1+ridge)+b.lambda)
	}
	return n, n.factors.Factorize(matrix)
}

// solve returns the Newton step that meets the constraints and brings each
// row's slack times multiplier to its target.
func (n *newtonSystem) solve(targets []float64) iterate {
	x, step := n.x, n.newIterate()
	// A row's next multiplier is its base value plus dual/slack times the rise of its
	// plane against its level. Those of a batch must sum to 1.
	baseDuals := make([]float64, len(n.rows))
	right := scaled(-n.lambda, x.theta)
	for i, r := range n.rows {
		baseDuals[i] = (targets[i] + x.dual[i]*x.primalResidual(i, r)) / x.slack[i]
		floats.AddScaled(right, -baseDuals[i], n.centred[i])
		step.levels[r.batch] += baseDuals[i]
	}
	for _, centre := range n.centres {
		floats.Sub(right, centre)
	}
	// The only possible error warns of a large condition number, which is normal
	// near the solution.
	_ = n.factors.SolveVecTo(mat.NewVecDense(n.size, step.theta), mat.NewVecDense(n.size, right))
	for batch, centre := range n.centres {
		step.levels[batch] = (step.levels[batch]-1)/n.totalWeight[batch] + floats.Dot(centre, step.theta)
	}
	step.levels[constraint] = 0
	for i, r := range n.rows {
		rise := floats.Dot(r.slope, step.theta) - step.levels[r.batch]
		step.slack[i] = -x.primalResidual(i, r) - rise
		step.dual[i] = baseDuals[i] + x.dual[i]/x.slack[i]*rise - x.dual[i]
	}
	return step
}
