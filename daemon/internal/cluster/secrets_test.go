package cluster

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/isingd/isingd/internal/testing/clitest"
	"github.com/isingd/isingd/internal/testing/natstest"
)

// secret is in every password and token of these tests, right or wrong.
const secret = "hush7"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// access is how a server is guarded, with flags that get in and that do not.
// In the flags, HOST stands for the server's address.
type access struct {
	guard        func(*server.Options)
	right, wrong []string
	refusal      string
	hidden       []string
}

func passwordAccess(*testing.T) access {
	return access{
		guard:   func(o *server.Options) { o.Username, o.Password = "ann", secret+"/," },
		right:   []string{"--nats", "nats://ann:" + secret + "%2F%2C@HOST"},
		wrong:   []string{"--nats", "nats://ann:" + secret + "@HOST"},
		refusal: "Authorization Violation",
	}
}

func tokenAccess(t *testing.T) access {
	file := put(t, filepath.Join(t.TempDir(), "token"), []byte("\ufeff"+secret+"\r\n"))
	return access{
		guard:   func(o *server.Options) { o.Authorization = secret },
		right:   []string{"--nats", "HOST", "--nats-token-file", file},
		wrong:   []string{"--nats", "HOST", "--nats-token", secret + "x"},
		refusal: "Authorization Violation",
	}
}

func credentialsAccess(t *testing.T) access {
	operator, system, account := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateAccount())
	resolver := new(server.MemAccResolver)
	for _, key := range []nkeys.KeyPair{system, account} {
		claims := jwt.NewAccountClaims(must(key.PublicKey()))
		if key == account {
			claims.Limits.JetStreamLimits = jwt.JetStreamLimits{DiskStorage: -1, Streams: -1, Consumer: -1}
		}
		if err := resolver.Store(claims.Subject, must(claims.Encode(operator))); err != nil {
			t.Fatal(err)
		}
	}
	a := access{refusal: "Authorization Violation", guard: func(o *server.Options) {
		o.TrustedOperators = []*jwt.OperatorClaims{jwt.NewOperatorClaims(must(operator.PublicKey()))}
		o.AccountResolver, o.SystemAccount = resolver, must(system.PublicKey())
	}}
	userOf := func(issuer nkeys.KeyPair) []string {
		user := must(nkeys.CreateUser())
		claims := jwt.NewUserClaims(must(user.PublicKey()))
		// These are the permissions that docs/cluster.md asks for.
		claims.Pub.Allow.Add("isingd.>", "$JS.API.>", "$JS.ACK.>", "$JS.FC.>", "$O.isingd_images.>", "$O.isingd_results.>", "_INBOX.>")
		claims.Sub.Allow.Add("isingd.>", "_INBOX.>")
		token, seed := must(claims.Encode(issuer)), must(user.Seed())
		a.hidden = append(a.hidden, token, string(seed))
		return []string{"--nats", "HOST", "--nats-creds", put(t, filepath.Join(t.TempDir(), "user.creds"), must(jwt.FormatUserConfig(token, seed)))}
	}
	right, wrong := userOf(account), userOf(must(nkeys.CreateAccount()))
	a.right, a.wrong = right, wrong
	return a
}

// selfSigned writes a certificate for 127.0.0.1 and its key.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	write := func(kind string, der []byte) string {
		return put(t, filepath.Join(t.TempDir(), "file.pem"), pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	return write("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, template, template, public, private))),
		write("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(private)))
}

func tlsAccess(t *testing.T) access {
	serverCert, serverKey := selfSigned(t)
	clientCert, clientKey := selfSigned(t)
	client := []string{"--nats", "tls://HOST", "--nats-cert", clientCert, "--nats-key", clientKey}
	clients := x509.NewCertPool()
	clients.AddCert(must(tls.LoadX509KeyPair(clientCert, clientKey)).Leaf)
	return access{
		guard: func(o *server.Options) {
			o.TLSConfig = &tls.Config{
				Certificates: []tls.Certificate{must(tls.LoadX509KeyPair(serverCert, serverKey))},
				ClientAuth:   tls.RequireAndVerifyClientCert, ClientCAs: clients,
			}
			o.TLSVerify, o.TLSTimeout = true, clitest.Patience.Seconds()
		},
		right:   slices.Concat(client, []string{"--nats-ca", serverCert}),
		wrong:   slices.Concat(client, []string{"--nats-ca", clientCert}),
		refusal: "unknown authority",
	}
}

func expectHidden(t *testing.T, text string, secrets ...string) {
	t.Helper()
	for _, hidden := range append(secrets, secret) {
		if strings.Contains(text, hidden) {
			t.Errorf("%q is shown in:\n%s", hidden, text)
		}
	}
}

func TestGuardedServers(t *testing.T) {
	t.Parallel()
	for name, prepare := range map[string]func(*testing.T) access{
		"password": passwordAccess, "token": tokenAccess, "credentials": credentialsAccess, "TLS": tlsAccess,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a := prepare(t)
			s := natstest.Start(t, smallMessages, a.guard)
			start := func(flags []string, args ...string) *clitest.Process {
				for _, flag := range flags {
					args = append(args, strings.ReplaceAll(flag, "HOST", strings.TrimPrefix(s.URL(), "nats://")))
				}
				return clitest.Start(t, clitest.Command(t, append(args, "--log-level", "debug", "--nats-lease", "1s")...))
			}
			in, out := scans(t, 2, inlineSide, storedSide), t.TempDir()
			run := []string{"run", in, "--out", out, "--model", "paper", "--format", "pgm", "--nats-wait", "0"}

			worker := start(a.right, "worker", "--listen", anyPort, "--tries", "1000")
			shown := start(a.right, run...).Wait().Expect(t, 0).Stderr
			expectSameFiles(t, in, out, 0, "--model", "paper", "--format", "pgm")
			shown += start(a.wrong, run...).Wait().Expect(t, 2, a.refusal).Stderr

			s.Stop()
			worker.UntilLogged("waiting for NATS")
			untilReady(worker, http.StatusServiceUnavailable, "no NATS server")
			_, readiness := worker.Get("/readyz")
			_, metrics := worker.Get("/metrics")
			s.Restart()
			untilReady(worker, http.StatusOK, "ok")
			shown += readiness + metrics + worker.Stop().Expect(t, 0).Stderr
			if strings.Contains(shown, "ermissions") {
				t.Errorf("a permission is missing:\n%s", shown)
			}
			expectHidden(t, shown, a.hidden...)
		})
	}
}

func TestRotatedTokenIsPickedUp(t *testing.T) {
	t.Parallel()
	s := natstest.Start(t, func(o *server.Options) { o.Authorization = secret + "old" })
	file := put(t, filepath.Join(t.TempDir(), "token"), []byte(secret+"old"))
	worker := newRig(t, s.URL()).launchWorker("--nats-token-file", file)
	untilReady(worker, http.StatusOK, "ok")
	s.Stop()
	s.Options.Authorization = secret + "new"
	s.Restart()
	untilReady(worker, http.StatusServiceUnavailable, "iolation")
	put(t, file, []byte(secret+"new"))
	untilReady(worker, http.StatusOK, "ok")
	expectHidden(t, worker.Stop().Expect(t, 0).Stderr)
}

func TestMistypedSecretsAreNotRepeated(t *testing.T) {
	t.Parallel()
	host := strings.TrimPrefix(natstest.Start(t).URL(), "nats://")
	notCredentials := put(t, filepath.Join(t.TempDir(), "file"), []byte(secret))
	for _, args := range [][]string{
		{"--nats", "nats://ann:" + secret + "/x@" + host},
		{"--nats", "nats://ann:" + secret + "%zz@" + host},
		{"--nats", "nats://" + secret + "#@" + host},
		{"--nats", "nats://ann:" + secret + ",x@" + host},
		{"--nats", "http://ann:" + secret + "@" + host},
		{"--nats", host, "--nats-token-file", secret},
		{"--nats", host, "--nats-creds", secret},
		{"--nats", host, "--nats-creds", notCredentials},
		{"--nats", host, "--nats-ca", notCredentials},
		{"--nats", host, "nats://ann:" + secret + "@" + host},
		{"--nat=nats://ann:" + secret + "@" + host},
	} {
		expectHidden(t, clitest.Run(t, append([]string{"worker", "--listen", "off"}, args...)...).Expect(t, 2).Stderr)
	}
}
