package daemon

import (
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/tacnode/tacnode/internal/atomicfile"
)

const portFile = "http-port"

// listenAsBefore listens for HTTP. For port 0 it first tries the previous run's port, so that a bookmark
// of the page and its log-in survive a restart.
func listenAsBefore(dir, address string) (listener net.Listener, host string, err error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil || port != "0" {
		return listenHTTP(address)
	}
	path := filepath.Join(dir, portFile)
	raw, _ := os.ReadFile(path) // without it, any port will do
	if last, err := strconv.ParseUint(strings.TrimSpace(string(raw)), 10, 16); err == nil && last > 0 {
		if listener, host, err := listenHTTP(net.JoinHostPort(host, strconv.FormatUint(last, 10))); err == nil {
			return listener, host, nil
		}
	}
	if listener, host, err = listenHTTP(address); err == nil {
		_ = atomicfile.Write(path, []byte(strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)+"\n")) // a full disk must not stop the daemon
	}
	return listener, host, err
}
