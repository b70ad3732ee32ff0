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
	layout     layout
	samples    []*sample
	batches    [][]*sample
	allBatches []int // their indices
	workspaces []workspace
}

func newProblem(samples []*sample, workers int) *problem {
	p := &problem{layout: samples[0].layout, samples: samples}
	count := min(len(samples), maxBatches)
	for i := range count {
		p.batches = append(p.batches, samples[i*len(samples)/count:(i+1)*len(samples)/count])
		p.allBatches = append(p.allBatches, i)
	}
	p.workspaces = make([]workspace, min(max(workers, 1), count))
	return p
}

// sumPlanes returns, for each batch, the sum of what add gives for its samples.
func (p *problem) sumPlanes(add func(ws *workspace, s *sample, sum *plane) error) ([]plane, error) {
	sums := make([]plane, len(p.batches))
	for i := range sums {
		sums[i].slope = make([]float64, len(p.layout))
	}
	return sums, p.each(p.allBatches, func(ws *workspace, batch int, s *sample) error { return add(ws, s, &sums[batch]) })
}

// each visits the samples of some batches, those of one batch in order on one goroutine.
func (p *problem) each(batches []int, visit func(ws *workspace, batch int, s *sample) error) error {
	errs := make([]error, len(batches))
	parallel.For(len(p.workspaces), len(batches), func(worker, i int) {
		for _, s := range p.batches[batches[i]] {
			if err := visit(&p.workspaces[worker], batches[i], s); err != nil {
				errs[i] = err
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
	// A subset gives moments that are good enough for scaling: the cut edges of
	// about so many pixels, and a seventh of the far more frequent uncut ones.
	const mostPixels, uncutStride = 200_000, 7
	stride := totalPixels(p.samples)/mostPixels + 1
	strides := [2]int{uncutStride * stride, stride}
	size := len(p.layout)
	sums := [2]*mat.SymDense{mat.NewSymDense(size, nil), mat.NewSymDense(size, nil)}
	var counts [2]float64
	values := mat.NewVecDense(size, nil)
	seen := 0
	for _, s := range p.samples {
		s.eachEdge(func(e, i, j int) {
			cut := s.truth.Pix[i] ^ s.truth.Pix[j]
			seen++
			if seen%strides[cut] != 0 {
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

// whitening gives θ coordinates in which a step of length 1, in any direction,
// changes the weights by about the same amount. Features differ in scale and
// are strongly correlated, which would slow the optimizers down.
type whitening struct {
	origin []float64
	axes   *mat.TriDense
}

// newWhitening whitens the moments. The ridge, a share of each feature's own
// moment, limits the steps along features that nearly repeat others.
func newWhitening(origin []float64, moments *mat.SymDense, ridge float64) whitening {
	size := len(origin)
	ridged := mat.NewSymDense(size, nil)
	ridged.CopySym(moments)
	for k := range size {
		ridged.SetSym(k, k, cmp.Or(moments.At(k, k), 1)*(1+ridge))
	}
	var factors mat.Cholesky
	axes := mat.NewTriDense(size, mat.Upper, nil)
	if factors.Factorize(ridged) {
		// The only possible error warns of a large condition number.
		_ = axes.InverseTri(factors.RawU())
	}
	return whitening{origin, axes}
}

func (w whitening) theta(position []float64) []float64 {
	theta := make([]float64, len(position))
	mat.NewVecDense(len(theta), theta).MulVec(w.axes, mat.NewVecDense(len(position), position))
	floats.Add(theta, w.origin)
	return theta
}

// pullBack turns a gradient with respect to θ into one in the whitened coordinates.
func (w whitening) pullBack(dst, gradient []float64) {
	mat.NewVecDense(len(dst), dst).MulVec(w.axes.T(), mat.NewVecDense(len(gradient), gradient))
}

// magnitude returns the typical size of the weights that theta gives.
func magnitude(theta []float64, moments *mat.SymDense) float64 {
	v := mat.NewVecDense(len(theta), theta)
	return math.Sqrt(max(0, mat.Inner(v, moments, v)))
}

func scaled(factor float64, theta []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(theta)), factor, theta)
}
