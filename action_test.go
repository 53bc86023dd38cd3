package tacnode_test

import (
	"testing"

	"github.com/tacnode/tacnode"
)

func TestAListIsNoAction(t *testing.T) {
	if action, err := tacnode.ParseAction("read,add"); err == nil {
		t.Errorf("got %q", action)
	}
}

func TestQuotas(t *testing.T) {
	for text, want := range map[string]string{
		"2GB": "2GB", "1.5 gb": "1.5GB", "500M": "500MB", "2GiB": "2GiB", "1234MB": "1234MB", "1234567": "1234567B", "7": "7B",
		"": "", "0": "", "-1GB": "", "1,5GB": "", "lots": "", "9EB": "", "2 GB each": "",
	} {
		quota, err := tacnode.ParseQuota(text)
		if (err != nil) != (want == "") || err == nil && quota.String() != want {
			t.Errorf("%q gives %v, %v; want %q", text, quota, err, want)
		}
		if again, _ := tacnode.ParseQuota(quota.String()); again != quota {
			t.Errorf("%q comes back as %d, not %d", text, again, quota)
		}
	}
}
