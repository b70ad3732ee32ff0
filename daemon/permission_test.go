package daemon_test

import (
	"os"
	"syscall"
	"testing"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/filetest"
)

func TestDeniedAccessNamesTheObstacleAndTheCure(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can give files to other users")
	}
	const daemon, writer, shared, foreign = 61001, 61002, 61003, 61004
	d := newWorkFolder(t)
	for _, name := range []string{"private.png", "foreign.png", "own.png", "closed/a.png", "listed/a.png", "fixed/a.png", "sticky/a.png", "taken/a.png"} {
		d.write("in/"+name, imagetest.PNG(1))
	}
	d.write("out/taken/other", nil)
	filetest.Must(t, os.Symlink("closed/a.png", d.path("link.png")))
	filetest.Must(t, os.Symlink("in/closed", d.path("closed")))
	for name, as := range map[string]struct {
		owner, group int
		mode         os.FileMode
	}{
		"..": {0, 0, 0o755}, ".": {0, 0, 0o777}, "in": {0, 0, 0o777}, "out": {0, 0, 0o777},
		"in/private.png": {writer, shared, 0o600}, "in/foreign.png": {writer, foreign, 0o640}, "in/own.png": {daemon, shared, 0o200},
		"in/closed": {writer, shared, 0o700}, "in/listed": {writer, shared, 0o740}, "in/fixed": {writer, shared, 0o755},
		"in/sticky": {writer, shared, 0o777 | os.ModeSticky}, "out/taken": {writer, shared, 0o750},
	} {
		filetest.Must(t, os.Chown(d.path(name), as.owner, as.group))
		filetest.Must(t, os.Chmod(d.path(name), as.mode))
	}
	start := func(line string) *clitest.Process {
		command := d.command(line)
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: daemon, Gid: shared}}
		return clitest.Start(t, command)
	}

	const asDaemon = ", while isingd runs as 61001:61003; use "
	inBoth := []string{
		"in/private.png has mode 0600 and belongs to 61002:61003" + asDaemon + "chmod g+r on it, and have its writer give new files mode 0640",
		"in/foreign.png has mode 0640 and belongs to 61002:61004" + asDaemon + "chgrp 61003 and chmod g+r on it",
		"in/own.png has mode 0200 and belongs to 61001:61003" + asDaemon + "chmod u+r on it",
		"in/closed has mode 0700 and belongs to 61002:61003" + asDaemon + "chmod g+rx on it",
		"in/listed has mode 0740 and belongs to 61002:61003" + asDaemon + "chmod g+rx on it",
		"out/taken has mode 0750 and belongs to 61002:61003" + asDaemon + "chmod g+rwx on it",
	}
	start("run in --out out").Wait().Expect(t, 1, inBoth...)
	start("run link.png --out out").Wait().Expect(t, 1, "closed has mode 0700")
	start("run in --out out/taken/deeper").Wait().Expect(t, 2, "out/taken has mode 0750")
	for _, after := range []string{"move", "delete"} {
		p := start("watch in --out out --state state --after " + after + quickly)
		for _, fragment := range append(inBoth,
			"in/fixed has mode 0755 and belongs to 61002:61003"+asDaemon+"chmod g+rwx on it, and have its maker use umask 002",
			"in/sticky has mode 1777 and belongs to 61002:61003"+asDaemon+"chmod -t on it") {
			p.UntilLogged(fragment)
		}
		p.Stop().Expect(t, 0)
	}
}
