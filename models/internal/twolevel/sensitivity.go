package twolevel

// maxShift is how far a sensitivity of ±1 moves the boundary between the labels, as
// a share of the contrast. A level lies at one half, so a clean picture keeps its labels.
const maxShift = 0.25

// chooseShift makes a higher sensitivity move the boundary away from the rarer of
// two levels, which is that of the objects.
func (a *analysis) chooseShift(g grays) {
	a.shift = product(maxShift, a.sensitivity)
	if a.null.mean < g.threshold() {
		a.shift = -a.shift
	}
}

// boundary returns the gray that speaks for neither label.
func (a *analysis) boundary(g grays) float32 {
	return float32(g.threshold() + product(a.shift, g.contrast()))
}

// leastStep returns the difference that speaks neither for nor against a step. It
// is the distance from the background's level to the boundary.
func (a *analysis) leastStep() float32 {
	return float32(product(a.steps.height, 0.5-product(maxShift, a.sensitivity)))
}
