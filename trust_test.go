package tacnode

import (
	"encoding/json"
	"math/big"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestParseTrust(t *testing.T) {
	checkParser(t, ParseTrust, map[string]Trust{"0": 0, "1": FullTrust, "1.000": FullTrust, ".5": 5000, "0.07": 700, "0.0001": 1, "0.800000": 8000,
		"0,8": 8000, "80%": 8000, "80 %": 8000, "8%": 800, "100%": FullTrust, "0%": 0, "12,34%": 1234},
		"", ".", "80", "2", "1.0001", "0.00001", "-0.5", "+0.5", "1e-1", "0,8,1", "0.8,1", ",", "%", "80%%", "101%", "1000%", "0.8%", "12.345%", "NaN", "0.5.5", "٠.٥")
	if _, err := ParseTrust("80"); !strings.Contains(err.Error(), "write 0.8") {
		t.Errorf("no hint in: %v", err)
	}
}

func TestEveryTrustSurvivesJSON(t *testing.T) {
	for trust := range FullTrust + 1 {
		var back Trust
		text, err := json.Marshal(trust)
		if err != nil || json.Unmarshal(text, &back) != nil || back != trust {
			t.Fatalf("%d became %s, then %d", trust, text, back)
		}
	}
}

func TestPathTrustIsExact(t *testing.T) {
	if got := TrustProduct.Along(7000, 1000); got.String() != "0.07" || !got.Meets(700) || got.Meets(701) {
		t.Errorf("0.7 × 0.1 is %s", got)
	}
	someTrust := rapid.Map(rapid.OneOf(rapid.IntRange(0, 10000), rapid.SampledFrom([]int{0, 5000, 10000})), func(n int) Trust { return Trust(n) })
	somePath := rapid.SliceOfN(someTrust, 1, MaxDepth)
	product := func(edges ...Trust) *big.Rat {
		total := big.NewRat(1, 1)
		for _, edge := range edges {
			total.Mul(total, big.NewRat(int64(edge), int64(FullTrust)))
		}
		return total
	}
	rapid.Check(t, func(t *rapid.T) {
		a, b, threshold := somePath.Draw(t, "a"), somePath.Draw(t, "b"), someTrust.Draw(t, "threshold")
		got := TrustProduct.Along(a...)
		if value, _ := new(big.Rat).SetString(got.String()); value.Cmp(product(a...)) != 0 {
			t.Fatalf("the product is not %s", got)
		}
		if got.Compare(TrustProduct.Along(b...)) != product(a...).Cmp(product(b...)) || got.Meets(threshold) != (product(a...).Cmp(product(threshold)) >= 0) {
			t.Fatalf("%s compares wrongly", got)
		}
		if weakest := TrustMin.Along(a...); weakest.String() != slices.Min(a).String() {
			t.Fatalf("the weakest edge is not %s", weakest)
		}
	})
}

func FuzzTrust(f *testing.F) {
	for _, seed := range []string{"0", "1", "0.07", "1.0", "80", ".5", "0.000000000001", "10", "0.", "1.5"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		same := func(got string) {
			read, _ := new(big.Rat).SetString(got)
			if want, ok := new(big.Rat).SetString(strings.TrimSpace(text)); !ok || read.Cmp(want) != 0 || read.Cmp(big.NewRat(1, 1)) > 0 {
				t.Errorf("%q is read as %s", text, got)
			}
		}
		if trust, err := ParseTrust(text); err == nil {
			same(trust.String())
		}
		var path PathTrust
		if path.UnmarshalJSON([]byte(text)) == nil {
			same(path.String())
		}
	})
}
