package cluster

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/natstest"
)

func kill(p *clitest.Process) {
	p.Signal(syscall.SIGKILL)
	p.Wait()
}

// TestKillsLoseNothing feeds a hot folder in bursts, and during each kills a
// worker, the sender or the server. CLUSTER_KILLS and CLUSTER_SEED make it
// longer and different.
func TestKillsLoseNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("starts many processes")
	}
	t.Parallel()
	kills, _ := strconv.Atoi(os.Getenv("CLUSTER_KILLS"))
	seed, _ := strconv.ParseUint(os.Getenv("CLUSTER_SEED"), 10, 64)
	kills = cmp.Or(kills, 6)
	random := rand.New(rand.NewPCG(seed, 0))

	store := t.TempDir()
	server, err := natstest.Spawn(store, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Kill() })
	r := newRig(t, server.URL())
	r.hurry()
	const burst = 8
	all := t.TempDir()
	hot, out, state, failed := t.TempDir(), t.TempDir(), t.TempDir(), t.TempDir()
	startSender := func() *clitest.Process {
		return r.launch("watch", hot, "--out", out, "--state", state, "--after", "delete", "--model", "paper",
			"--failed", failed, "--format", "pgm", "--settle", "50ms", "--listen", anyPort)
	}
	startWorker := func() *clitest.Process { return r.launchWorker("--tries", "1000") }
	sender, workers := startSender(), []*clitest.Process{startWorker(), startWorker()}

	staging := t.TempDir()
	for round := range kills {
		for i := round * burst; i < (round+1)*burst; i++ {
			name, image := strconv.Itoa(i)+".pgm", picture(i, 300)
			if i%2 == 0 {
				image = padded(i, 3<<19) // for the object store
			}
			put(t, filepath.Join(all, name), image)
			if err := os.Rename(put(t, filepath.Join(staging, name), image), filepath.Join(hot, name)); err != nil {
				t.Fatal(err)
			}
		}
		sender.Until("the burst is under way", func() bool { return len(visible(t, out)) > round*burst })
		time.Sleep(time.Duration(random.Int64N(int64(10 * time.Millisecond))))
		switch victim := random.IntN(len(workers)); round % 3 {
		case 0:
			kill(workers[victim])
			workers[victim] = startWorker()
		case 1:
			kill(sender)
			sender = startSender()
		case 2:
			server.Kill()
			restarted, err := natstest.Spawn(store, server.Port)
			if err != nil {
				t.Fatal(err)
			}
			server = restarted
		}
	}
	sender.Until("every input is done and removed", func() bool { return len(visible(t, hot)) == 0 })
	sender.Stop().Expect(t, 0)
	expectSameFiles(t, all, out, 0, "--model", "paper", "--format", "pgm")
	r.untilClean()
}

// A server that hangs, like a cut cable, closes no connection.
func TestFrozenServerIsNoticedAndOutlasted(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for timeouts")
	}
	t.Parallel()
	server := must(natstest.Spawn(t.TempDir(), 0))
	t.Cleanup(server.Kill)
	r := newRig(t, server.URL())
	r.settings.Lease = 2 * time.Second
	w, s := r.worker(local(1)), r.sender()
	r.until("the pool is ready", func() bool { return s.Ready() == nil && w.Ready() == nil })
	if err := server.Command.Process.Signal(syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	orders := []*order{r.place(s, taskFor(t, padded(1, 3<<20)))}
	for i := range submitSlots - 1 { // together more than the socket takes
		orders = append(orders, r.place(s, taskFor(t, padded(i, 1e6))))
	}
	r.until("both notice", func() bool { return s.pool.Ready() != nil && w.Ready() != nil })
	if err := errors.Join(s.Alive(), server.Command.Process.Signal(syscall.SIGCONT)); err != nil {
		t.Fatal(err)
	}
	expectLocal(orders...)
	r.untilClean()
}

// The worker is promised more memory than the kernel will give it, so a large
// image really kills it.
func TestImageThatKillsWorkersFailsAlone(t *testing.T) {
	if testing.Short() || runtime.GOOS != "linux" {
		t.Skip("needs time, and Linux's limit on data")
	}
	t.Parallel()
	r := newRig(t, natstest.Start(t).URL())
	r.settings.Lease = 2 * time.Second
	in, out := scans(t, 6, storedSide), t.TempDir()
	const side = 8192
	poison := put(t, filepath.Join(in, "003.pbm"), append([]byte("P4 8192 8192\n"), make([]byte, side*side/8)...))

	sender := r.launch("run", in, "--out", out, "--model", "paper", "--nats-wait", "0")
	r.untilHolds(7, jobStream)
	var command *exec.Cmd
	startWorker := func() {
		command = clitest.Command(t, "worker", "--nats", r.settings.URL, "--listen", "off", "--workers", "2", "--memory", "1T", "--tries", "3")
		shell, err := exec.LookPath("sh")
		if err != nil {
			t.Fatal(err)
		}
		command.Path, command.Args = shell, append([]string{"sh", "-c", `ulimit -d 450000 && exec "$@"`, "sh"}, command.Args...)
		command.Stderr = &r.log
		clitest.Start(t, command)
	}
	startWorker()
	clitest.Eventually(t, "the run ends", func() bool {
		if errors.Is(command.Process.Signal(syscall.Signal(0)), os.ErrProcessDone) {
			startWorker()
		}
		return strings.Contains(sender.Stderr(), "images done")
	})
	sender.Wait().Expect(t, 1, "003.pbm", "reason=crash", "a worker died", "6 images done, 1 failed")
	if err := os.Remove(poison); err != nil {
		t.Fatal(err)
	}
	expectSameFiles(t, in, out, 0, "--model", "paper")
	r.untilClean()
}
