package policy

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

const (
	smallDPV = `"term","type","dpvtype","hasbroader"
"Purpose","class","",""
"Sector","class","",""
"hasPurpose","property","",""
"Selling","class","https://example.org/v#Purpose","https://example.org/v#Purpose"
"Study","class","https://example.org/v#Purpose","https://example.org/v#Elsewhere"
"MarketStudy","class","https://example.org/v#Purpose","https://example.org/v#Selling;https://example.org/v#Study"
`
	smallFides = "fides_key,name,parent_key\ndata_use,Data Use,\nshop,Shop,data_use\nshop.gift_cards,\"Cards, gifts\",shop\n"
)

func TestImportVocabulary(t *testing.T) {
	fides := Vocabulary{"data_use": {"shop"}, "shop": {"shop.gift_cards"}}
	for source, want := range map[string]Vocabulary{
		smallDPV:                          {"Purpose": {"Selling", "Study"}, "Selling": {"MarketStudy"}, "Study": {"MarketStudy"}},
		smallFides:                        fides,
		"```csv\n" + smallFides + "```\n": fides,
		"\ufeffOur uses\r\n\r\nParent Key;FIDES_KEY\r\ndata_use; shop\r\n;\r\nshop;shop.gift_cards\r\n": fides,
	} {
		if got, err := ImportVocabulary([]byte(source)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", source, got, err)
		}
	}
}

func TestNamespacesKeepTermsApart(t *testing.T) {
	const (
		header   = "term,iri,hasbroader\n"
		research = "Research,https://w3id.org/dpv#Research,https://w3id.org/dpv#Purpose\n"
		tracking = "Tracking,https://example.org/ads#Tracking,https://example.org/ads#Research\n"
		ads      = "Research,http://example.org/ads#Research,dpv:Marketing\n"
	)
	for source, want := range map[string]Vocabulary{
		header + research + tracking:       {"Purpose": {"Research", "Tracking"}},
		header + ads + research + tracking: {"Purpose": {"ads.Research", "Research"}, "ads.Research": {"Tracking"}},
		header + research + "Research,https://example.org/ads#Research,dpv:Research\n":            {"Purpose": {"Research"}, "Research": {"ads.Research"}},
		header + research + "Polls,https://example.org/ads#Polls,http://w3.org/ns/dpv#Research\n": {"Purpose": {"Research"}, "Research": {"Polls"}},
		header + ads + "Polls,https://example.org/ads#Polls,dpv:Research\n":                       {"Purpose": {"ads.Research", "Polls"}},
		header + ads + "Research,https://example.com/ads#Research,dpv:Purpose\n":                  {"Purpose": {"example.org.ads.Research", "example.com.ads.Research"}},
		header + "Purpose,https://example.org/ads#Purpose,dpv:Purpose\n":                          {"Purpose": {"ads.Purpose"}},

		"term,iri,vocab,hasbroader\nA,https://example.org/ads#A,ex,dpv:Purpose\nB,,,ex:A\nC,,,B\n": {"Purpose": {"A"}, "A": {"B"}, "B": {"C"}},
		"fides_key,parent_key\nb,\na/b,\nc,a/b\n":                                                  {"data_use": {"b", "a/b"}, "a/b": {"c"}},
	} {
		if got, err := ImportVocabulary([]byte(source)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", source, got, err)
		}
	}
}

func TestRefusedVocabularies(t *testing.T) {
	const header = "fides_key,parent_key\n"
	for source, want := range map[string]string{
		"":                  "not a vocabulary",
		"name,age\nbob,7\n": "not a vocabulary",
		header:              "no purposes",
		"term,hasbroader\nResearch,dpv:Purpose\nTracking,https://example.org/ads#Research\n": "line 3: the parent",
		header + "\xf0\xe5\xea,\n":              "save the file as UTF-8",
		header + "a,b\nb,a\n":                   "cycle",
		header + "a,\nA,\n":                     `line 3: "A" repeats`,
		header + "a,\n\"b,a\n":                  "line 3: this row is not valid CSV",
		header + "a,data_use\nb":                "line 3: this row ends before",
		header + numbered(maxPurposes, "p§,\n"): "limit",
	} {
		if _, err := ImportVocabulary([]byte(source)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", source, err, want)
		}
	}
}

func TestRulesUseThePublicVocabularies(t *testing.T) {
	for _, test := range []struct {
		file, below, beside string
		purposes            int
	}{
		{"dpv-purposes.csv", "TargetedAdvertising", "RightsFulfilment", 121},
		{"fides-data-uses.csv", "marketing.advertising.first_party", "analytics", 54},
	} {
		raw, err := os.ReadFile(filepath.Join(os.Getenv("TACNODE_DATA"), test.file))
		if err != nil {
			t.Skipf("set TACNODE_DATA to the folder of the public data: %v", err)
		}
		vocabulary, err := ImportVocabulary(raw)
		if err != nil {
			t.Fatal(err)
		}
		source := vocabulary.YAML() + rules(`{data: x, purposes: [Marketing], allow: anyone}`, `{data: y, purposes: [general], allow: anyone}`)
		if all := mustParse(t, source).Purposes(); len(all) != 1+test.purposes || slices.Contains(all, "sector") {
			t.Errorf("%s: got %d purposes: %v", test.file, len(all), all)
		}
		expect(t, source, nil, "bob x "+test.below+" => granted", "bob x "+test.beside+" => no-rule", "bob x general => no-rule",
			"bob y "+test.beside+" => granted", "bob y general => granted")
	}
}

func TestGeneralIsUnknownInAHierarchyWithoutIt(t *testing.T) {
	expect(t, "purposes: {research: [medical]}\n"+rules(`{data: x, allow: anyone}`), nil, "bob x general => unknown-purpose", "bob x medical => granted")
}
