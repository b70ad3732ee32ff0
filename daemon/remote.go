package daemon

import (
	"time"

	"github.com/isingd/isingd/daemon/internal/cluster"
	"github.com/isingd/isingd/daemon/internal/cluster/pool"
	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/internal/cli"
)

// poolFlags are what senders and workers both need to know of their pool,
// apart from its URL.
type poolFlags struct {
	Pool      string `flag:"nats-pool" arg:"NAME" help:"the pool of workers; one server can hold several"`
	Creds     string `flag:"nats-creds" arg:"FILE" help:"a NATS credentials file, with a user's JWT and seed"`
	Token     string `flag:"nats-token" arg:"TOKEN" help:"a NATS token; other users can see a flag, so prefer the variable or a file"`
	TokenFile string `flag:"nats-token-file" arg:"FILE" help:"a file that holds the token"`
	CA        string `flag:"nats-ca" arg:"FILE" help:"use TLS, and trust the certificates in this PEM file"`
	Cert      string `flag:"nats-cert" arg:"FILE" help:"a client certificate for TLS"`
	Key       string `flag:"nats-key" arg:"FILE" help:"the key of that certificate"`

	Replicas int            `flag:"nats-replicas" arg:"N" min:"1" max:"5" help:"for a new pool: the servers that hold a copy of it"`
	Size     bytesize.Bytes `flag:"nats-size" arg:"SIZE" help:"for a new pool: the room in its queue, and in each of its two buckets"`
	Expiry   time.Duration  `flag:"nats-expiry" arg:"D" help:"for a new pool: how long it keeps what nobody removes"`
	Lease    time.Duration  `flag:"nats-lease" arg:"D" help:"for a new pool: how long a silent worker keeps a job"`
}

func defaultPoolFlags() poolFlags {
	s := pool.DefaultSettings()
	return poolFlags{Pool: s.Name, Replicas: s.Replicas, Size: bytesize.Bytes(s.Size), Expiry: s.Expiry, Lease: s.Lease}
}

func (f poolFlags) poolAt(url string) pool.Settings {
	return pool.Settings{
		URL: url, Name: f.Pool,
		CredentialsFile: f.Creds, Token: f.Token, TokenFile: f.TokenFile, CAFile: f.CA, CertFile: f.Cert, KeyFile: f.Key,
		Replicas: f.Replicas, Size: int64(f.Size), Expiry: f.Expiry, Lease: f.Lease,
	}
}

// remoteFlags say where run, watch and stream have their images solved.
type remoteFlags struct {
	NATS     string        `flag:"nats" arg:"URL" help:"hand images to the workers on this NATS server; separate several with commas"`
	Window   int           `flag:"nats-window" arg:"N" min:"1" max:"10000" help:"the most images to have in the pool at once"`
	NATSWait time.Duration `flag:"nats-wait" arg:"D" help:"how long to wait for a missing server or worker; 0 is for ever"`
	poolFlags
}

func defaultRemoteFlags() remoteFlags {
	return remoteFlags{Window: 64, NATSWait: 30 * time.Second, poolFlags: defaultPoolFlags()}
}

// connect makes a service hand its images to workers, if a server is named.
func (f remoteFlags) connect(s *service) error {
	if f.NATS == "" {
		return nil
	}
	settings := cluster.SenderSettings{Pool: f.poolAt(f.NATS), Software: s.software, Window: f.Window, Wait: f.NATSWait}
	sender, err := cluster.NewSender(settings, s.Reporter)
	if err != nil {
		return cli.Usagef("%w", err)
	}
	s.sender = sender
	s.converter.Executor = sender
	return nil
}
