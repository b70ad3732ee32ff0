package main

import (
	"fmt"
	"slices"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models/synth"
)

// costModel is a process's CPU time in seconds for a job that fits a message,
// for one that goes through the object store, and for each byte stored.
type costModel struct{ small, stored, perByte float64 }

func (m costModel) of(size float64) float64 { return m.stored + m.perByte*size }

// Files of these sizes give the cost models. They hold a tiny picture and padding,
// so that the pool works at its highest rate.
var probes = [3]struct{ size, count int }{{1e3, 1000}, {1.1e6, 200}, {8e6, 50}}

func costModels() (server, sender costModel) {
	tiny, _ := synth.Recipe{Scene: synth.Shapes, Width: 8, Height: 8}.Render()
	picture := harness.Must(new(imageio.Encoder).AppendGray(nil, imageio.PNG, tiny, imageio.Metadata{}))
	var serverSeconds, senderSeconds [len(probes)]float64
	for i, probe := range probes {
		in := fill(probe.count, slices.Concat(picture, make([]byte, probe.size)))
		c := sendToPool(in, harness.Path("probes"), "--model", "paper")
		serverSeconds[i] = c.server.Seconds() / float64(probe.count)
		senderSeconds[i] = c.sender.Seconds() / float64(probe.count)
	}
	return fit(serverSeconds), fit(senderSeconds)
}

func fit(seconds [len(probes)]float64) costModel {
	perByte := (seconds[2] - seconds[1]) / float64(probes[2].size-probes[1].size)
	return costModel{small: seconds[0], stored: max(seconds[1]-perByte*float64(probes[1].size), 0), perByte: perByte}
}

// capacity prints the cost models, and how many workers they leave room for, if a
// job has size bytes and takes workerSeconds of CPU time.
func capacity(size, workerSeconds float64) {
	server, sender := costModels()
	fmt.Println()
	table.Head("CPU time", "A job in one message", "A job with an object", "And for each MB of it")
	table.Row("server", milliseconds(server.small), milliseconds(server.stored), milliseconds(server.perByte*megabyte))
	table.Row("sender", milliseconds(sender.small), milliseconds(sender.stored), milliseconds(sender.perByte*megabyte))

	const gigabit = 1e9 / 8 // bytes a second, each way
	fmt.Print("\nAn **estimate** from these costs, with the default server and no replicas or TLS, of how many one-thread workers are kept busy by:\n\n")
	table.Head("Scans", "A worker's time for one", "One core of a server", "One core of a sender", "Each Gbit/s of the server's network")
	keptBusy := func(seconds float64) string { return fmt.Sprintf("about %.0f", workerSeconds/seconds) }
	table.Row(fmt.Sprintf("%.1f MB", size/megabyte), milliseconds(workerSeconds),
		keptBusy(server.of(size)), keptBusy(sender.of(size)), keptBusy(size/gigabit))
}

func milliseconds(seconds float64) string { return fmt.Sprintf("%.2f ms", 1e3*seconds) }
