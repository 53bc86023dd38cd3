package browse

import (
	"bytes"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
)

var (
	previewed  = strings.Fields(".jpg .jpeg .jpe .jfif .png .gif .webp")
	extensions = map[tacnode.EntryKind][]string{
		tacnode.KindPicture: append(strings.Fields(".avif .bmp .heic .heif .tif .tiff .dng .cr2 .nef .arw"), previewed...),
		tacnode.KindVideo:   strings.Fields(".mp4 .m4v .mov .webm .mkv .ogv .avi .3gp"),
		tacnode.KindSound:   strings.Fields(".mp3 .m4a .aac .ogg .oga .opus .wav .flac .aiff"),
		tacnode.KindText:    strings.Fields(".txt .md .csv .tsv .log .json .yaml .yml .toml .ini .xml .html .htm .svg .css .js .go .py .sh .tex .srt .ics .vcf"),
	}
	kinds = func() map[string]tacnode.EntryKind {
		kinds := map[string]tacnode.EntryKind{}
		for kind, list := range extensions {
			for _, extension := range list {
				kinds[extension] = kind
			}
		}
		return kinds
	}()
)

// KindOf guesses from a file's name what it is, and whether it has previews. That opens no file.
func KindOf(name tacnode.DataName) (kind tacnode.EntryKind, preview bool) {
	extension := strings.ToLower(path.Ext(string(name)))
	if kind = kinds[extension]; kind == "" {
		return tacnode.KindOther, false
	}
	return kind, kind == tacnode.KindPicture && slices.Contains(previewed, extension)
}

const (
	// Opaque is the media type of what a browser may only save.
	Opaque = "application/octet-stream"
	// HeadBytes is how much of a file's start TypeOf needs.
	HeadBytes = 512
)

// shown holds the media types that a browser may show. None of them can run a script or load anything.
var shown = []string{
	"image/jpeg", "image/png", "image/gif", "image/webp", "image/bmp", "image/avif",
	"video/mp4", "video/webm", "video/avi", "application/ogg",
	"audio/mpeg", "audio/mp4", "audio/wave", "audio/aiff", "audio/flac", "audio/aac",
	"text/plain; charset=utf-8", "text/plain; charset=utf-16le", "text/plain; charset=utf-16be",
}

// Safe returns a media type if a browser may show it, and else [Opaque].
func Safe(mediaType string) string {
	if slices.Contains(shown, mediaType) {
		return mediaType
	}
	return Opaque
}

// brands gives the types of ISO media files, by the start of their major brand.
var brands = map[string]string{
	"avi": "image/avif", "M4A": "audio/mp4", "M4V": "video/mp4", "qt": "video/mp4", "iso": "video/mp4", "mp4": "video/mp4", "avc": "video/mp4", "3gp": "video/mp4",
}

// TypeOf returns a safe media type for a file's first bytes. Markup is plain text.
func TypeOf(head []byte) string {
	detected, branded := http.DetectContentType(head), ""
	if len(head) >= 12 && string(head[4:8]) == "ftyp" {
		branded = brands[strings.TrimSpace(string(head[8:11]))]
	}
	switch {
	case branded != "":
		return branded
	case bytes.HasPrefix(head, []byte("fLaC")):
		return "audio/flac"
	case strings.HasPrefix(detected, "text/") && !strings.HasPrefix(detected, "text/plain"):
		return "text/plain; charset=utf-8"
	case detected == Opaque && len(head) > 1 && head[0] == 0xff && head[1]&0xf6 == 0xf0:
		return "audio/aac"
	case detected == Opaque && len(head) > 1 && head[0] == 0xff && head[1]&0xe6 == 0xe2: // MP3 without a tag
		return "audio/mpeg"
	}
	return Safe(detected)
}
