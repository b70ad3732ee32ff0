package kasteleyn

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/isingd/isingd/ising/internal/boltzmann"
)

// The search for enough precision.
//
// A round solves the whole graph, with some fronts in long numbers and the rest
// in float64 (see mixed.go). The first has as few long fronts as possible. A round
// that fails a check changes one of three things for the next: it promotes the
// fronts with large error bounds to long numbers, lowers the growth at which
// elimination promotes a front by itself, or makes the long numbers longer.

// What a result must satisfy.
const (
	// tolerance is the most that the bound on the error may be, and agreement the
	// most that two rounds may differ. Both are far below the promised 1e-6.
	tolerance = 4e-9
	agreement = 2e-8

	// safeGrowth is the size of products up to which one round is believed. The
	// bound is that of ln Z, and where ties make a derivative vanish, marginals
	// can be worse. Beyond this size a second round, which rounds differently,
	// has to agree with the first.
	safeGrowth = 0x1p30

	minLogSum   = 1e-150  // a smaller logarithm is only as accurate as this one
	energyError = 0x1p-50 // relative: a few roundings of the reference's energy
	flushedBits = 40      // allows for 2^40 numbers that were flushed to zero
)

// How the search proceeds. These values are empirical: they trade the number of
// rounds against the cost of each, and every result passes the same checks.
const (
	// A cheap gauge is worth a try up to this RMS and this heaviest weight. It has
	// no duals to limit the gain, but light edges cannot gain much unseen: on the
	// way it would show as growth.
	smallRMS, smallWeight = 1.5, 12

	// Long numbers start at minLimbs and grow by half until they succeed, or run
	// out of memory or of steps. A step takes one to three nanoseconds.
	minLimbs = 3
	maxLimbs = 4096
	maxSteps = 60e9

	firstBits = 48 // on top of the gain: 28 for the tolerance, 20 for a million roundings
	tightBits = 32 // long numbers with fewer bits to spare may have caused a failure
	spareBits = 16 // what they keep to spare when they are shortened

	promotedShare = 1.0 / 32 // of the allowed error: a front that takes more is promoted
	maxPromotions = 3        // rounds of that before the limit on growth is lowered too
)

// growthLimits are the sizes of products beyond which a front is promoted, in
// the order they are tried. The last promotes all fronts.
var growthLimits = [...]float64{factorLimit, 0x1p100, 0x1p60, 0x1p44, safeGrowth, 0}

// solveAccurately tries the cheap gauge in float64 if the weights are small, and
// then the ground state's gauge in as much precision as it takes.
func (s *Solver) solveAccurately(ctx context.Context, p *Plan, weights []float64) (float64, error) {
	about := summarize(weights)
	if about.rms <= smallRMS && about.heaviest <= smallWeight {
		if err := s.gaugeByTree(ctx, p, weights); err != nil {
			return 0, err
		}
		if unsatisfied := s.applyGauge(p, weights); unsatisfied < boltzmann.Heavy {
			quick := search{Solver: s, plan: p, about: about, floatsOnly: true}
			if ok, err := quick.run(ctx); ok || err != nil {
				return quick.logSum, err
			}
		}
	}

	if err := s.gaugeByGroundState(ctx, p, weights); err != nil {
		return 0, err
	}
	if unsatisfied := s.applyGauge(p, weights); unsatisfied > boltzmann.Heavy && (about.heaviest > boltzmann.Heavy || about.constrained) {
		return 0, boltzmann.TooLarge("weights above 1e9 conflict with each other", about.heaviest)
	}
	full := search{Solver: s, plan: p, about: about}
	if ok, err := full.run(ctx); ok || err != nil {
		return full.logSum, err
	}
	return 0, boltzmann.TooLarge(fmt.Sprintf("weights of RMS %.3g conflict so strongly that the precision they need would exceed the limits on time and memory",
		about.rms), about.rms)
}

// search is the state that passes from round to round, in one gauge.
type search struct {
	*Solver
	plan       *Plan
	about      summary
	floatsOnly bool // give up at the first sign that float64 is not enough

	limbs       int
	tooFew      int // limbs that are known not to be enough
	level       int // in growthLimits
	promotions  int // rounds at this level that ended in promotions
	logSum      float64
	unconfirmed bool // the last finished round lacks only a second one that agrees
}

// run reports whether it has left an accurate result in s.logSum and s.cut.
func (s *search) run(ctx context.Context) (ok bool, err error) {
	s.earlier = s.earlier[:0]
	s.limbs = max(minLimbs, 1+limbsFor(s.gain+firstBits)) // the highest limb may be nearly empty
	s.tooFew = s.limbs - 1
	s.floats.tiny = tinyFloat
	s.longs.steps, s.longs.room = 0, 0
	for round := 0; s.level < len(growthLimits); round++ {
		s.jitter(round)
		switch result, err := s.solveRound(ctx); {
		case err != nil || result == unaffordable:
			return false, err
		case result == floatsFailed:
			s.lowerGrowthLimit()
		case result == longsFailed:
			s.adjustAfterLongsFailed()
		case s.acceptOrAdjust():
			return true, nil
		}
		if s.floatsOnly && (s.level > 0 || s.promotions > 0) {
			break
		}
	}
	return false, nil
}

// solveRound goes up the float fronts, up and down the long ones, and down again.
func (s *search) solveRound(ctx context.Context) (outcome, error) {
	p := s.plan
	s.floats.limit = growthLimits[s.level]
	if s.floatsOnly {
		s.floats.limit = safeGrowth
	}
	if result, err := s.factorizeFloats(ctx, p); err != nil || result != finished {
		return result, err
	}
	if s.usesLongs() {
		room := cmp.Or(s.LongMemory, MaxLongMemory)/8 - int64(cap(s.handover)) // in words
		dense := int64(p.stackSize + rowStart(p.widest))                       // numbers outside the factor
		affordable := int(min(maxLimbs, room/dense-1))
		if s.floatsOnly || s.longs.exhausted() || affordable < s.limbs && affordable <= s.tooFew {
			return unaffordable, nil
		}
		s.limbs = min(s.limbs, affordable)
		s.longs.setLength(s.limbs)
		s.longs.room = room - dense*int64(s.limbs+1)
		if result, err := s.solveLongs(ctx, p); err != nil || result != finished {
			return result, err
		}
	}
	return finished, s.invertFloats(ctx, p)
}

// adjustAfterLongsFailed tells two causes apart: the long numbers were too short,
// or the float fronts handed them wrong values. The round did not finish, so the
// bits that they are known to lack are only a lower bound.
func (s *search) adjustAfterLongsFailed() {
	missing := s.missingBits(tolerance)
	if missing > 0 || s.floats.growth <= safeGrowth {
		s.addLimbs(max((s.limbs+1)/2, limbsFor(missing)))
		return
	}
	if missing > -tightBits {
		s.limbs++
	}
	s.lowerGrowthLimit()
}

// acceptOrAdjust reports whether a finished round passes all checks. Otherwise
// it sets up the next round to mend the first that failed.
func (s *search) acceptOrAdjust() bool {
	earlierSum, wasUnconfirmed := s.logSum, s.unconfirmed
	s.unconfirmed = false
	s.logSum = -s.energy
	for _, y := range s.excess {
		s.logSum += boltzmann.Log1p(y)
	}
	scale := 1.0 // the least that the error of the logarithm is measured against
	if !s.about.constrained && !s.Absolute {
		scale = max(minLogSum, min(1, s.logSum))
	}
	allowed := tolerance * scale

	switch missing := s.missingBits(allowed); {
	case missing > 0: // The long numbers are too short; their wrong values may overstate by how much.
		s.addLimbs(min((s.limbs+1)/2, limbsFor(missing)))
		s.promote(tolerance)
	case s.floatError() > allowed: // The float fronts are too inaccurate.
		if s.usesLongs() {
			s.limbs = max(minLimbs, s.limbs-int((-missing-spareBits)/64))
		}
		s.promotions++
		promoted := s.promote(allowed)
		if !promoted || s.promotions >= maxPromotions && s.floats.growth > safeGrowth {
			s.lowerGrowthLimit()
		}
	case !s.plausible(scale): // The error is too large for a first-order bound to see.
		s.lowerGrowthLimit()
	case s.floats.tiny > 0 && log2(allowed) < log2(tinyFloat)+min(s.gain, floatGain)+flushedBits:
		s.floats.tiny = 0 // The logarithm is so small that flushed numbers may count.
	case s.floats.growth <= safeGrowth || s.agrees(earlierSum, scale):
		return true
	case wasUnconfirmed: // Two rounds passed the other checks and still disagree.
		s.lowerGrowthLimit()
	default:
		s.unconfirmed = true
	}
	s.earlier = append(s.earlier[:0], s.cut...)
	return false
}

// usesLongs reports whether any front is long, in which case the root is.
func (s *Solver) usesLongs() bool { return s.states[0].long }

// missingBits returns how far long numbers fall short of an allowed error. It is
// negative if they have bits to spare.
func (s *search) missingBits(allowed float64) float64 {
	if !s.usesLongs() {
		return 0
	}
	return s.longs.log2Error() - log2(allowed)
}

func limbsFor(bits float64) int { return int(min(bits/64, maxLimbs)) + 1 }

func (s *search) addLimbs(limbs int) { s.tooFew, s.limbs = s.limbs, s.limbs+limbs }

// lowerGrowthLimit goes to the next limit that promotes some front.
func (s *search) lowerGrowthLimit() {
	s.promotions = 0
	s.level++
	for s.level < len(growthLimits)-1 && growthLimits[s.level] > s.floats.growth {
		s.level++
	}
}

// promote makes the float fronts long that use up much of the allowed error, and
// reports whether there were any.
func (s *Solver) promote(allowed float64) (found bool) {
	for i := range s.states {
		if state := &s.states[i]; state.errorBound > allowed*promotedShare {
			state.long, found = true, true
		}
	}
	return found
}

// floatError adds up the float fronts' bounds as independent errors.
func (s *Solver) floatError() float64 {
	var largest, squares float64
	for _, state := range s.states {
		largest = max(largest, state.errorBound)
	}
	if largest == 0 || math.IsInf(largest, 1) {
		return largest
	}
	for _, state := range s.states {
		share := state.errorBound / largest
		squares += float64(share * share)
	}
	return largest * math.Sqrt(squares)
}

// plausible reports whether the probabilities are in range, and the logarithm
// is not the small difference of two large numbers.
func (s *search) plausible(scale float64) bool {
	if slices.ContainsFunc(s.cut, func(p float64) bool { return !(p >= -slack && p <= 1+slack) }) {
		return false
	}
	return math.Abs(s.logSum) <= math.MaxFloat64 && s.energy*energyError <= tolerance*max(scale, math.Abs(s.logSum))
}

// agrees compares this round with the last one that finished, if there is one.
func (s *search) agrees(earlierSum, scale float64) bool {
	return slices.EqualFunc(s.cut, s.earlier, func(p, q float64) bool { return math.Abs(p-q) <= agreement }) &&
		math.Abs(s.logSum-earlierSum) <= agreement*max(scale, math.Abs(s.logSum))
}

// log2 rounds down. It is exact, so that every CPU takes the same decisions.
func log2(x float64) float64 { return math.Logb(x) }
