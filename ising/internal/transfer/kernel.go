package transfer

// The two kernels. Their twins in assembly give the same bits: neither
// fuses a multiplication with an addition, and both add in the same order.

// vectorStates is the least number of states that fills the AVX2 registers.
const vectorStates = 8

// stepForward places one pixel: it fills next from the states before the
// pixel and returns the largest entry of next.
func stepForward(next, before []float64, st *step) (peak float64) {
	if vectors && len(before) >= vectorStates {
		return stepForwardAVX2(&next[0], &before[0], len(before)/2, st)
	}
	same, differ := float64(st.up[0]*st.scale), float64(st.up[1]*st.scale)
	under0, under1 := before[:len(before)/2], before[len(before)/2:]
	for s, a := range under0 {
		b, side := under1[s], st.side[s&1*2:]
		zero := float64(side[0] * (float64(same*a) + float64(differ*b)))
		one := float64(side[1] * (float64(differ*a) + float64(same*b)))
		next[2*s], next[2*s+1] = zero, one
		peak = max(peak, zero, one)
	}
	return peak
}

// stepBack takes one pixel back: from after, the weight of all that
// follows each state, it fills earlier with the same before the pixel, and
// returns its largest entry. It sets j to the joint weights without their
// factor st.up.
func stepBack(earlier, after, before []float64, st *step, j *joint) (peak float64) {
	if vectors && len(before) >= vectorStates {
		return stepBackAVX2(&earlier[0], &after[0], &before[0], len(before)/2, st, j)
	}
	var side [4]float64
	for k, f := range st.side {
		side[k] = float64(f * st.scale)
	}
	same, differ, half := st.up[0], st.up[1], len(before)/2
	var lanes [4][4]float64
	for s := range half {
		zero := float64(side[s&1*2] * after[2*s])
		one := float64(side[s&1*2+1] * after[2*s+1])
		under0 := float64(same*zero) + float64(differ*one)
		under1 := float64(differ*zero) + float64(same*one)
		earlier[s], earlier[half+s] = under0, under1
		peak = max(peak, under0, under1)

		a, b, lane := before[s], before[half+s], &lanes[s&3]
		lane[0] += float64(a * zero)
		lane[1] += float64(a * one)
		lane[2] += float64(b * zero)
		lane[3] += float64(b * one)
	}
	for left := range 2 {
		for k := range 4 {
			j[k&2<<1|left<<1|k&1] = lanes[left][k] + lanes[left+2][k]
		}
	}
	return peak
}
