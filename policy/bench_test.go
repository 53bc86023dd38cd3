package policy

import (
	"fmt"
	"testing"
)

const benchRule = "- {id: r§, data: files/d§, purposes: [admin], allow: {type: friend, depth: 2, trust: 0.7}, obligations: [notify(inbox)]}\n"

func BenchmarkDecide(b *testing.B) {
	for _, size := range []int{10, 10_000} {
		b.Run(fmt.Sprint("rules=", size), func(b *testing.B) {
			p := mustParse(b, "rules:\n"+numbered(size, benchRule))
			requests := make([]Request, size)
			for i := range requests {
				requests[i] = parseRequest(fmt.Sprintf("bob files/d%d/photo record", i))
			}
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				if !p.Decide(requests[i%size], func(Query) Finding { return Finding{Outcome: Holds} }).Granted() {
					b.Fatal("refused")
				}
			}
		})
	}
}

func BenchmarkParse10000Rules(b *testing.B) {
	for name, rule := range map[string]string{
		"maps":     benchRule,
		"tuples":   "- (d§, Alice, Friends, Purchase, 3, 0.8, Notify (Email))\n",
		"one name": "- (d, Alice, Friends, Purchase, 3, 0.§, Notify (Email))\n",
	} {
		b.Run(name, func(b *testing.B) {
			source := "rules:\n" + numbered(10_000, rule)
			b.ReportAllocs()
			for b.Loop() {
				mustParse(b, source)
			}
		})
	}
}

func BenchmarkRefuse(b *testing.B) {
	for name, source := range oversized() {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if len(Lint([]byte(source), Options{}).Errors) == 0 {
					b.Fatal("accepted")
				}
			}
		})
	}
}
