package web

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"path"
	"regexp"
	"strings"
	"testing"
)

func TestEveryFileIsServedUnderThePolicy(t *testing.T) {
	references := regexp.MustCompile(`(?m)(?:^import .* from '|import\('|(?:src|href)=")([^'"]+)`)
	err := fs.WalkDir(files, "static", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		w := httptest.NewRecorder()
		Handler(nil).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/"+name, nil))
		header := w.Header()
		if w.Code != http.StatusOK || header.Get("Content-Type") == "" || header.Get("X-Content-Type-Options") != "nosniff" || header.Get("Content-Security-Policy") != pagePolicy {
			t.Errorf("%s: %d, %v", name, w.Code, header)
		}
		if strings.HasPrefix(name, "static/vendor/") {
			return nil
		}
		for _, match := range references.FindAllStringSubmatch(w.Body.String(), -1) {
			target, absolute := strings.CutPrefix(match[1], "/")
			if !absolute {
				target = path.Join(path.Dir(name), target)
			}
			if _, err := fs.Stat(files, target); err != nil {
				t.Errorf("%s loads %s, which is not among the page's files", name, match[1])
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestThePolicyAllowsOnlyThePageItself(t *testing.T) {
	for directive := range strings.SplitSeq(pagePolicy, "; ") {
		if _, sources, _ := strings.Cut(directive, " "); sources != "'none'" && sources != "'self'" && directive != "require-trusted-types-for 'script'" {
			t.Errorf("it has %q", directive)
		}
	}
	for _, closed := range []string{"default-src", "base-uri", "form-action", "frame-ancestors", "trusted-types"} {
		if !strings.Contains(pagePolicy, closed+" 'none'") {
			t.Errorf("it leaves %s open", closed)
		}
	}
}

func TestFoldersAndOtherFilesAreNotServed(t *testing.T) {
	for _, target := range []string{"/static/", "/static/js", "/static/../sessions.go", "/static/nothing.js"} {
		w := httptest.NewRecorder()
		Handler(nil).ServeHTTP(w, httptest.NewRequest(http.MethodGet, target, nil))
		if w.Code != http.StatusNotFound {
			t.Errorf("%s: %d", target, w.Code)
		}
	}
}

func TestEachLibraryHasItsLicence(t *testing.T) {
	libraries, err := fs.Glob(files, "static/vendor/*/*js")
	if err != nil || len(libraries) == 0 {
		t.Fatal(libraries, err)
	}
	for _, library := range libraries {
		if _, err := fs.Stat(files, path.Join(path.Dir(library), "LICENSE")); err != nil {
			t.Error(err)
		}
	}
}
