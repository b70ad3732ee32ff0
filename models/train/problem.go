package train

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/isingd/isingd/internal/parallel"
)

// maxBatches bounds the cores that one pass can use, and the size of the
// bundle method's model.
const maxBatches = 64

// problem is a set of samples in batches. The batches do not depend on the
// number of workers, and their results are added in order, so sums do not
// either.
type problem struct {
	layout  layout
	samples []*sample
	batches [][]*sample
	benches []bench
}

func newProblem(samples []*sample, workers int) *problem {
	p := &problem{layout: samples[0].layout, samples: samples}
	count := min(len(samples), maxBatches)
	for i := range count {
		p.batches = append(p.batches, samples[i*len(samples)/count:(i+1)*len(samples)/count])
	}
	p.benches = make([]bench, min(max(workers, 1), count))
	return p
}

// each visits all samples, those of one batch in order on one goroutine.
func (p *problem) each(visit func(b *bench, batch int, s *sample) error) error {
	return p.eachOf(p.allBatches(), visit)
}

func (p *problem) allBatches() []int {
	all := make([]int, len(p.batches))
	for i := range all {
		all[i] = i
	}
	return all
}

func (p *problem) eachOf(batches []int, visit func(b *bench, batch int, s *sample) error) error {
	errs := make([]error, len(batches))
	parallel.For(len(p.benches), len(batches), func(worker, i int) {
		for _, s := range p.batches[batches[i]] {
			if errs[i] = visit(&p.benches[worker], batches[i], s); errs[i] != nil {
				return
			}
		}
	})
	return cmp.Or(errs...)
}

// moments returns the mean products of the features of each kind. Edges that
// the truth cuts, and pixels beside them, are few but decide the result, so
// they count as much as all others together.
func (p *problem) moments() *mat.SymDense {
	const most = 200_000 // pixels looked at
	size, pixels := len(p.layout), 0
	for _, s := range p.samples {
		pixels += s.pixels()
	}
	sums := [2]*mat.SymDense{mat.NewSymDense(size, nil), mat.NewSymDense(size, nil)}
	var counts [2]float64
	values, stride, seen := mat.NewVecDense(size, nil), pixels/most+1, 0
	for _, s := range p.samples {
		s.eachEdge(func(e, i, j int) {
			cut := s.truth.Pix[i] ^ s.truth.Pix[j]
			if seen++; seen%(stride*(7-6*int(cut))) != 0 {
				return
			}
			counts[cut]++
			for of := range field + 1 {
				index := i
				if of == edge {
					index = e
				}
				values.Zero()
				s.addFeatures(values.RawVector().Data, of, index, 1)
				sums[cut].SymRankOne(sums[cut], 1, values)
			}
		})
	}
	for cut, sum := range sums {
		sum.ScaleSym(0.5/max(counts[cut], 1), sum)
	}
	sums[0].AddSym(sums[0], sums[1])
	return sums[0]
}

// frame gives θ coordinates in which a step of length 1, in any direction,
// changes the weights by about the same amount. Features differ in scale and
// are strongly correlated, which would slow the optimizers down.
type frame struct {
	origin []float64
	axes   *mat.TriDense
}

// newFrame whitens the moments. The ridge, a share of each feature's own
// moment, limits the steps along features that nearly repeat others.
func newFrame(origin []float64, moments *mat.SymDense, ridge float64) frame {
	size := len(origin)
	steadied := mat.NewSymDense(size, nil)
	steadied.CopySym(moments)
	for k := range size {
		steadied.SetSym(k, k, cmp.Or(moments.At(k, k), 1)*(1+ridge))
	}
	var factors mat.Cholesky
	axes := mat.NewTriDense(size, mat.Upper, nil)
	if factors.Factorize(steadied) {
		// The only possible error warns of a large condition number.
		_ = axes.InverseTri(factors.RawU())
	}
	return frame{origin, axes}
}

func (f frame) theta(position []float64) []float64 {
	theta := make([]float64, len(position))
	mat.NewVecDense(len(theta), theta).MulVec(f.axes, mat.NewVecDense(len(position), position))
	floats.Add(theta, f.origin)
	return theta
}

// pullBack turns a gradient with respect to θ into one in the frame.
func (f frame) pullBack(dst, gradient []float64) {
	mat.NewVecDense(len(dst), dst).MulVec(f.axes.T(), mat.NewVecDense(len(gradient), gradient))
}

// magnitude returns the typical size of the weights that theta gives.
func magnitude(theta []float64, moments *mat.SymDense) float64 {
	v := mat.NewVecDense(len(theta), theta)
	return math.Sqrt(max(0, mat.Inner(v, moments, v)))
}

func scaled(factor float64, theta []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(theta)), factor, theta)
}
