package pool

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/isingd/isingd/internal/bytesize"
	"github.com/isingd/isingd/internal/textfile"
)

// Settings says how to reach a pool, and how to create it if it is not there.
// Senders and workers share these flags.
type Settings struct {
	// URL lists servers, separated by commas. It may hold a password or token.
	URL string

	Name            string `flag:"nats-pool" arg:"NAME" help:"the pool of workers; one server can hold several"`
	CredentialsFile string `flag:"nats-creds" arg:"FILE" help:"a NATS credentials file, with a user's JWT and seed"`
	Token           string `flag:"nats-token" arg:"TOKEN" help:"a NATS token; other users can see a flag, so prefer the variable or a file"`
	TokenFile       string `flag:"nats-token-file" arg:"FILE" help:"a file that holds the token"`
	CAFile          string `flag:"nats-ca" arg:"FILE" help:"use TLS, and trust the certificates in this PEM file"`
	CertFile        string `flag:"nats-cert" arg:"FILE" help:"a client certificate for TLS"`
	KeyFile         string `flag:"nats-key" arg:"FILE" help:"the key of that certificate"`

	// A pool that exists is used as it is, so that processes with different
	// settings do not fight.
	Replicas int            `flag:"nats-replicas" arg:"N" min:"1" max:"5" help:"for a new pool: the servers that hold a copy of it"`
	Size     bytesize.Bytes `flag:"nats-size" arg:"SIZE" help:"for a new pool: the room in its queue, and in each of its two buckets"`
	Expiry   time.Duration  `flag:"nats-expiry" arg:"D" help:"for a new pool: how long it keeps what nobody removes"`
	Lease    time.Duration  `flag:"nats-lease" arg:"D" help:"for a new pool: how long a silent worker keeps a job"`
}

// DefaultSettings returns everything but the URL.
func DefaultSettings() Settings {
	return Settings{Name: "isingd", Replicas: 1, Size: 1 << 30, Expiry: time.Hour, Lease: 10 * time.Second}
}

const (
	maxReplicas = 5 // JetStream's own limit
	minSize     = 1 << 20
	minLease    = 500 * time.Millisecond
)

var namePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$`)

// Check returns an error for settings that are wrong whatever the files and the server hold.
func (s Settings) Check() error {
	if _, _, err := parseServers(s.URL); err != nil {
		return err
	}
	return s.validate()
}

func (s Settings) validate() error {
	switch {
	case !namePattern.MatchString(s.Name):
		return fmt.Errorf("--nats-pool %q: want up to 64 letters, digits, - and _", s.Name)
	case s.Replicas < 1 || s.Replicas > maxReplicas:
		return fmt.Errorf("--nats-replicas %d: want 1 to %d", s.Replicas, maxReplicas)
	case s.Size < minSize:
		return fmt.Errorf("--nats-size %d: want at least 1MiB", s.Size)
	case s.Lease < minLease:
		return fmt.Errorf("--nats-lease %s: want at least %s", s.Lease, minLease)
	case s.Expiry < 2*s.Lease:
		return fmt.Errorf("--nats-expiry %s: want at least twice --nats-lease (%s), or the job of a dead worker expires before another gets it", s.Expiry, s.Lease)
	case s.Token != "" && s.TokenFile != "":
		return errors.New("give --nats-token or --nats-token-file, not both")
	case (s.CertFile == "") != (s.KeyFile == ""):
		return errors.New("--nats-cert and --nats-key go together")
	}
	return nil
}

// parseServers checks a list of server URLs. It returns them for the client,
// and without user names, passwords and tokens for the log. Its errors quote
// nothing: in a URL that does not parse, any part may be the secret.
func parseServers(list string) (full, public string, err error) {
	const escaping = "in a password or token, write , / ? # and % as %2C %2F %3F %23 and %25"
	entries := strings.Split(list, ",")
	var urls, hosts []string
	for i, entry := range entries {
		entry = strings.TrimSpace(entry)
		if entry == "" && i > 0 {
			continue
		}
		if !strings.Contains(entry, "://") {
			// A comma in a password makes its first half look like a host.
			if i > 0 && strings.Contains(entry, "@") {
				return "", "", fmt.Errorf("--nats: server %d has credentials but no nats:// in front; %s", i+1, escaping)
			}
			entry = "nats://" + entry
		}
		u, err := url.Parse(entry)
		if err != nil || u.Hostname() == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return "", "", fmt.Errorf("--nats: server %d is not a URL such as nats://host:4222; %s", i+1, escaping)
		}
		if !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) {
			return "", "", fmt.Errorf("--nats: server %d must start with nats://, tls://, ws:// or wss://", i+1)
		}
		urls = append(urls, strings.ReplaceAll(u.String(), ",", "%2C")) // the client splits at commas too
		hosts = append(hosts, u.Scheme+"://"+u.Host)
	}
	return strings.Join(urls, ","), strings.Join(hosts, ","), nil
}

// securityOptions turns the credentials and TLS settings into client options.
// The client reads the files again for each connection, so they can be rotated.
func (s Settings) securityOptions() ([]nats.Option, error) {
	var options []nats.Option
	if s.Token != "" {
		options = append(options, nats.Token(s.Token))
	}
	if s.TokenFile != "" {
		if _, err := readToken(s.TokenFile); err != nil {
			return nil, err
		}
		options = append(options, nats.TokenHandler(func() string {
			token, _ := readToken(s.TokenFile) // the server's refusal is what gets reported
			return token
		}))
	}
	if s.CredentialsFile != "" {
		if _, err := s.readJWT(); err != nil {
			return nil, err
		}
		options = append(options, nats.UserJWT(s.readJWT, s.sign))
	}
	for _, file := range [][2]string{{"--nats-ca", s.CAFile}, {"--nats-cert", s.CertFile}, {"--nats-key", s.KeyFile}} {
		if file[1] == "" {
			continue
		}
		if _, err := readSecret(file[0], file[1]); err != nil {
			return nil, err
		}
	}
	if s.CAFile != "" {
		options = append(options, nats.RootCAs(s.CAFile))
	}
	if s.CertFile != "" {
		options = append(options, nats.ClientCert(s.CertFile, s.KeyFile))
	}
	return options, nil
}

// readSecret reads a typed file. Errors name the flag and not the path,
// because people put the secret itself there by mistake.
func readSecret(flag, path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%s: cannot read the file: %w", flag, pathErr.Err)
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: the file is not text", flag)
	}
	return text, nil
}

func readToken(path string) (string, error) {
	text, err := readSecret("--nats-token-file", path)
	if err != nil {
		return "", err
	}
	token := strings.TrimSpace(string(text))
	if token == "" {
		return "", errors.New("--nats-token-file: the file is empty")
	}
	return token, nil
}

func readCredentials(path string) (jwt string, key nkeys.KeyPair, err error) {
	text, err := readSecret("--nats-creds", path)
	if err != nil {
		return "", nil, err
	}
	jwt, jwtErr := nkeys.ParseDecoratedJWT(text)
	key, keyErr := nkeys.ParseDecoratedUserNKey(text)
	// Given a bare seed, the parser hands it back as the JWT, which would send
	// it to the server.
	if jwtErr != nil || keyErr != nil || strings.Count(jwt, ".") != 2 {
		return "", nil, errors.New("--nats-creds: the file does not hold a user JWT and seed, as 'nsc generate creds' writes them")
	}
	return jwt, key, nil
}

func (s Settings) readJWT() (string, error) {
	jwt, _, err := readCredentials(s.CredentialsFile)
	return jwt, err
}

func (s Settings) sign(nonce []byte) ([]byte, error) {
	_, key, err := readCredentials(s.CredentialsFile)
	if err != nil {
		return nil, err
	}
	return key.Sign(nonce)
}
