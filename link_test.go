package tacnode_test

import (
	"errors"
	"reflect"
	"testing"

	"github.com/tacnode/tacnode"
)

const linkOwner = "12D3KooWD3eckifWpRn9wQpMG9R9hX3sD158z7EqHWmweQAJU5SA"

func TestBadLinksAreRefused(t *testing.T) {
	for _, text := range []string{
		"", "https://" + linkOwner, "tac://alice/diary", "tac://me@" + linkOwner, "tac://" + linkOwner + "/a/../b",
		"tac://" + linkOwner + "/a%1b", "tac://" + linkOwner + "/a#b", "tac://" + linkOwner + "/a?v=2", "tac://" + linkOwner + "/?purpose=*",
	} {
		if link, err := tacnode.ParseLink(text); !errors.Is(err, tacnode.ErrInvalid) {
			t.Errorf("%q: got %+v, %v", text, link, err)
		}
	}
}

func FuzzLinkRoundTrip(f *testing.F) {
	f.Add("<TAC://" + linkOwner + "/Fotos/a%20%231%3F%25/?purpose=Problem+Solving&at=/ip4/192.0.2.7/tcp/1,/ip6/::1/tcp/2>\r\n")
	f.Add("tac://" + linkOwner)
	f.Fuzz(func(t *testing.T, text string) {
		link, err := tacnode.ParseLink(text)
		if err != nil || len(link.String()) > 16<<10 {
			return
		}
		if again, err := tacnode.ParseLink(link.String()); err != nil || !reflect.DeepEqual(link, again) {
			t.Fatalf("%+v became %+v, %v", link, again, err)
		}
	})
}
