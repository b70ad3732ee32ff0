//go:build !amd64

package vec

// Without vector kernels, the plain loops do everything.

func addConstantBlocks(_ []float32, _ float32) int          { return 0 }
func addScaledBlocks(_, _ []float32, _ float32) int         { return 0 }
func addDistanceBlocks(_, _, _ []float32, _ float32) int    { return 0 }
func addStepBlocks(_, _, _ []float32, _, _, _ float32) int  { return 0 }
func addAgreementBlocks(_, _, _ []float32, _ float32) int   { return 0 }
func rampBlocks(_, _ []float32, _, _, _, _ float32) int     { return 0 }
func tanhBlocks(_, _ []float32) int                         { return 0 }
func minBlocks(_, _, _ []float32) int                       { return 0 }
func maxBlocks(_, _, _ []float32) int                       { return 0 }
func absBlocks(_, _ []float32) int                          { return 0 }
func mixBlocks(_ []float32, _ [][]float32, _ []float32) int { return 0 }
func finiteBlocks(_ []float32) int                          { return 0 }
