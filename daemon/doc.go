// Package daemon feeds the pipeline from files, watched folders, frame streams
// and a queue, within limits on threads, memory and time.
//
// Its promise: every input that settles ends as a complete result or a
// recorded failure with its reason. No partial output is ever visible, and no
// input is removed before its results are on disk.
//
// The package serves the isingd command, and declares the flags of the
// subcommands that it runs, so that its settings need not be a public API.
// Programs that want masks should use package pipeline.
package daemon
