package train

// Stage is a part of training.
type Stage string

// The stages, in their order.
const (
	StageRead       Stage = "reading"
	StageMargin     Stage = "maximum margin"
	StageLikelihood Stage = "maximum likelihood"
	StageSearch     Stage = "finishing"
	// A network has these two instead of the last three.
	StageNetwork Stage = "training the network"
	StageSolver  Stage = "fitting θ through the solver"
)

// Progress tells that a step is done.
type Progress struct {
	Stage       Stage
	Step, Steps int
	// Value is the best objective so far, or in the last stage the least error. For a
	// network it is the recent loss.
	Value float64
	// F is the network's F-measure when it was last validated, or 0.
	F float64
	// Gap bounds how far the objective is above the least possible, as a share of it.
	Gap  float64
	Last bool // of its stage
}

func (o *Options) report(p Progress) {
	if o.Progress != nil {
		o.Progress(p)
	}
}

func (o *Options) warn(message string) {
	if o.Warn != nil {
		o.Warn(message)
	}
}

func (f fitRecord) progress(stage Stage, o *Options) Progress {
	return Progress{Stage: stage, Step: f.Passes, Steps: o.Passes, Value: rounded(f.Objective), Gap: f.Gap}
}
