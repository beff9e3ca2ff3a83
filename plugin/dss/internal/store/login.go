package store

import (
	"context"
	"errors"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"

	"github.com/coredns-dss/dss/internal/lifecycle"
)

const (
	loginWait = 3 * time.Second
	// loginPause is the least time between two logins.
	loginPause = 500 * time.Millisecond
)

// logins are shared among all zones. Checking a password keeps etcd busy for a
// tenth of a second, and the library would have it do so for each client and each watch.
var logins lifecycle.Pool[loginKey, *login]

type loginKey struct{ endpoint, user, password string }

// login is the token for one user at one member.
type login struct {
	loginKey
	turn chan struct{} // holds one, and guards the rest

	token   string // empty while etcd asks for none
	err     error
	at      time.Time
	isValid bool
}

func acquireLogin(key loginKey) (*login, func()) {
	l, release, _ := logins.Acquire(key, func() (*login, error) { // which cannot fail
		return &login{loginKey: key, turn: make(chan struct{}, 1)}, nil
	})
	return l, release
}

// Close implements [lifecycle.Closer].
func (*login) Close() {}

// current returns a token, and logs in if etcd has refused the one given. The options have none.
func (l *login) current(options clientv3.Config, refused *string) (string, error) {
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-options.Context.Done():
		return "", options.Context.Err()
	}
	if refused != nil && *refused == l.token {
		l.isValid = false
	}
	if !l.isValid && time.Since(l.at) >= loginPause {
		l.token, l.err = l.authenticate(options)
		l.isValid = l.err == nil
		l.at = time.Now()
	}
	return l.token, l.err
}

func (l *login) authenticate(options clientv3.Config) (string, error) {
	client, err := clientv3.New(options)
	if err != nil {
		return "", err
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(options.Context, loginWait)
	defer cancel()
	reply, err := client.Authenticate(ctx, l.user, l.password)
	if errors.Is(err, rpctypes.ErrAuthNotEnabled) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	return reply.Token, nil
}

var errOldToken = errors.New("etcd no longer takes the token")

// failOnOldToken keeps the library from trying again and again with it.
func failOnOldToken(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	err := invoke(ctx, method, request, reply, conn, options...)
	cause := rpctypes.Error(err)
	if errors.Is(cause, rpctypes.ErrInvalidAuthToken) || errors.Is(cause, rpctypes.ErrAuthOldRevision) || errors.Is(cause, rpctypes.ErrUserEmpty) {
		return errOldToken
	}
	return err
}
