package api

import (
	"cmp"
	"fmt"
	"io"
	"mime"
	"net/http"
	"path"
	"regexp"
	"strconv"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/browse"
	"github.com/tacnode/tacnode/internal/limits"
)

const (
	// MediaPrefix starts the addresses for a browser's pictures, players and links, which can only GET. They
	// do what the routes for looks do.
	MediaPrefix = "/media/"
	// StatusHeader holds the true status of a failure that a browser gets as a success.
	StatusHeader = "Tacnode-Status"
)

func serveMedia(s Service, w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
	w.Header().Set("Referrer-Policy", "no-referrer")
	query, form := r.URL.Query(), tacnode.Form(r.PathValue("form"))
	look := tacnode.LookID(query.Get("look"))
	var err error
	switch form {
	case "zip":
		err = serveZip(s, w, r, tacnode.ZipRequest{Look: look, Folder: tacnode.DataName(query.Get("folder")), Names: typed[tacnode.DataName](query["name"])})
	case "cover":
		var cover *tacnode.Content
		if cover, err = s.Cover(r.Context(), tacnode.CoverRequest{
			Owner: tacnode.Name(query.Get("owner")), Data: tacnode.DataName(query.Get("data")), Purposes: typed[tacnode.Purpose](query["purpose"]),
		}); err == nil {
			sendMedia(w, http.StatusOK, cover)
		}
	default:
		err = serveFile(s, w, r, tacnode.ReadRequest{Look: look, Name: tacnode.DataName(query.Get("name")), Form: form})
	}
	switch {
	case err == nil:
	case form == "zip" || form == tacnode.FormDownload:
		writeError(w, r, err)
	default: // A browser would log each picture that has no preview as an error of the page.
		_, status := describe(r, err)
		w.Header().Set(StatusHeader, strconv.Itoa(status))
		w.WriteHeader(http.StatusNoContent)
	}
}

func typed[T ~string](texts []string) (values []T) {
	for _, text := range texts {
		values = append(values, T(text))
	}
	return values
}

// oneRange is the only kind that is served. To any other the answer is the whole, as HTTP allows.
var oneRange = regexp.MustCompile(`^bytes=(\d{0,18})-(\d{0,18})$`)

func parseRange(header string) (offset, length int64, ok bool) {
	ends := oneRange.FindStringSubmatch(header)
	if ends == nil {
		return 0, 0, false
	}
	first, noFirst := strconv.ParseInt(ends[1], 10, 64)
	last, noLast := strconv.ParseInt(ends[2], 10, 64)
	switch {
	case noFirst != nil:
		return -last, 0, last > 0
	case noLast != nil:
		return first, 0, true
	case last < first:
		return 0, 0, false
	}
	return first, last - first + 1, true
}

func serveFile(s Service, w http.ResponseWriter, r *http.Request, whole tacnode.ReadRequest) error {
	wanted, ranged := whole, false
	if whole.Form == tacnode.FormOriginal {
		wanted.Offset, wanted.Length, ranged = parseRange(r.Header.Get("Range"))
	}
	file, err := s.ReadLook(r.Context(), wanted)
	if had := r.Header.Get("If-Range"); err == nil && ranged && file.Ranges && had != "" && had != etag(file) {
		_ = file.Close()
		ranged = false
		file, err = s.ReadLook(r.Context(), whole)
	}
	if err != nil {
		return err
	}
	header, status := w.Header(), http.StatusOK
	if file.Ranges {
		header.Set("Accept-Ranges", "bytes")
		header.Set("ETag", etag(file))
	}
	switch {
	case !ranged || !file.Ranges || file.Size == 0:
	case file.Length == 0:
		status = http.StatusRequestedRangeNotSatisfiable
		header.Set("Content-Range", fmt.Sprintf("bytes */%d", file.Size))
	default:
		status = http.StatusPartialContent
		header.Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", file.Offset, file.Offset+file.Length-1, file.Size))
	}
	if whole.Form == tacnode.FormDownload || browse.Safe(file.Type) == browse.Opaque {
		file.Type = browse.Opaque
		attach(w, path.Base(string(whole.Name)))
	}
	// The address names the version, so what a browser keeps under it is never stale.
	if whole.Form.IsPreview() && !file.Retained && r.URL.Query().Get("v") == fmt.Sprint(file.Version) {
		header.Set("Cache-Control", fmt.Sprintf("private, max-age=%.0f", limits.LookIdle.Seconds()))
	}
	sendMedia(w, status, file)
	return nil
}

func etag(file *tacnode.Content) string { return fmt.Sprintf(`"%d"`, file.Version) }

func attach(w http.ResponseWriter, name string) {
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
}

// sendMedia holds the last byte back until the content has ended well, since a hash is checked only then.
func sendMedia(w http.ResponseWriter, status int, file *tacnode.Content) {
	defer file.Close()
	w.Header().Set("Content-Type", browse.Safe(file.Type))
	w.Header().Set("Content-Length", strconv.FormatInt(file.Length, 10))
	w.WriteHeader(status)
	_, err := io.CopyN(w, file, max(file.Length-1, 0))
	last, lastErr := io.ReadAll(io.LimitReader(file, 2))
	if cmp.Or(err, lastErr) != nil || int64(len(last)) != min(file.Length, 1) {
		panic(http.ErrAbortHandler)
	}
	_, _ = w.Write(last) // it fails only if the browser has left
}

func serveZip(s Service, w http.ResponseWriter, r *http.Request, request tacnode.ZipRequest) error {
	out := &zipResponse{w: w, name: path.Base(string(cmp.Or(request.Folder, "files"))) + ".zip"}
	err := s.Zip(r.Context(), request, out)
	if err != nil && out.started {
		panic(http.ErrAbortHandler) // The browser then shows the download as failed.
	}
	return err
}

// zipResponse holds the status back until there is something to send.
type zipResponse struct {
	w       http.ResponseWriter
	name    string
	started bool
}

func (z *zipResponse) Write(data []byte) (int, error) {
	if !z.started {
		z.started = true
		z.w.Header().Set("Content-Type", "application/zip")
		attach(z.w, z.name)
	}
	return z.w.Write(data)
}
