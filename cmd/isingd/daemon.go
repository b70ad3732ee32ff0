package main

// The commands whose settings and work are in package daemon.

import (
	"os"
	"strconv"

	"github.com/isingd/isingd/daemon"
	"github.com/isingd/isingd/internal/cli"
)

// isService reports whether systemd runs this process as a service. $INVOCATION_ID
// would not tell, since every shell of a desktop inherits it.
func isService() bool {
	return os.Getenv("NOTIFY_SOCKET") != "" || os.Getenv("SYSTEMD_EXEC_PID") == strconv.Itoa(os.Getpid())
}

var runCommand = &cli.Command{
	Name:     "run",
	Synopsis: "PATH... --out DIR",
	Summary:  "Turn image files and folders into masks, once",
	Description: `IN/a/b.jpg gives DIR/a/b.jpg.mask.png, and a file named directly keeps its base name.
An image that fails is reported and does not stop the others.`,
	Examples: []string{
		"isingd run scan.png --out masks",
		"isingd run scans --out masks --emit mask,contours --format tiff",
	},
	MinArgs: 1, MaxArgs: cli.Unlimited,
	Graceful: true,
	New:      daemon.NewRun,
}

var watchCommand = &cli.Command{
	Name:     "watch",
	Synopsis: "DIR... --out DIR",
	Summary:  "Turn the images that appear in folders into masks, until stopped",
	Description: `Every input that settles ends as a complete result or a recorded failure with its reason.
No partial output is ever visible, no input is removed before its results are on disk, and a restart redoes
nothing that is finished.

SIGTERM finishes the work under way and exits. SIGHUP reloads the models and rescans.`,
	Examples: []string{
		"isingd watch scans --out masks",
		"isingd watch inbox --out masks --after move --done archive",
		"isingd watch --folder in=pages,out=text,model=document --folder in=cells,out=regions",
	},
	MaxArgs:    cli.Unlimited,
	Graceful:   true,
	Supervised: isService(),
	New:        daemon.NewWatch,
}

var streamCommand = &cli.Command{
	Name:     "stream",
	Synopsis: "[--out DIR]",
	Summary:  "Turn the frames on stdin into masks",
	Description: `Reads PGM, PNG, MJPEG, Y4M or raw frames, solves them in parallel, and writes one mask
for each, in order: to stdout, or to DIR/000001.mask.png and so on.`,
	Examples: []string{
		"ffmpeg -i in.mp4 -f yuv4mpegpipe -pix_fmt gray - | isingd stream | ffmpeg -i - -c:v ffv1 masks.mkv",
		"camera | isingd stream --raw 640x480 --live --out masks",
	},
	Graceful: true,
	New:      daemon.NewStream,
}

var workerCommand = &cli.Command{
	Name:     "worker",
	Synopsis: "--nats URL",
	Summary:  "Compute for run, watch and stream on other machines",
	Description: `Takes jobs from a NATS server with JetStream, where commands that are given the same --nats URL
put them. A job brings its image, model and settings, so a worker needs no files.

It takes only what its threads and memory admit, and its own limits hold whatever a job asks for.
On SIGTERM it finishes the jobs it has.`,
	Examples: []string{
		"isingd worker --nats nats://queue.example:4222",
		"isingd worker --nats tls://queue.example --nats-creds worker.creds --workers 8 --memory 4G",
	},
	// The action refuses arguments itself, without repeating what may be a secret.
	MaxArgs:    cli.Unlimited,
	Graceful:   true,
	Supervised: isService(),
	New:        daemon.NewWorker,
}

var healthCommand = &cli.Command{
	Name:     "health",
	Synopsis: "[--ready]",
	Summary:  "Ask a running daemon whether it is healthy",
	Description: `Exits with 0 if /healthz answers 200, and otherwise with 1 and the reason.
It needs no shell or HTTP client, so it serves as a container's health check.`,
	New: daemon.NewHealth,
}

var failuresCommand = &cli.Command{
	Name:        "failures",
	Synopsis:    "--state DIR",
	Summary:     "List the failed inputs in watched folders",
	Description: "Prints a line of JSON for each, with its reason. The daemon may be running.",
	New:         daemon.NewFailures,
}
