package request

import (
	"testing"
	"time"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/proofs"
)

func TestALookIsItsRequestersForAWhile(t *testing.T) {
	now := time.Now()
	l := &look{token: token{1}, in: Incoming{Request: &proofs.Request{Plea: proofs.Plea{Requester: "bob"}}}, began: now, used: now}
	ls := &Looks{Owner: &Owner{Env: &env.Env{Now: func() time.Time { return now }}}, all: map[token]*look{l.token: l}}
	if ls.find("eve", l.token[:]) != nil || ls.find("bob", l.token[:1]) != nil {
		t.Error("it is found for another peer, or by a part of its token")
	}
	for ls.find("bob", l.token[:]) != nil && now.Sub(l.began) <= limits.LookLife {
		now = now.Add(limits.LookIdle / 2)
	}
	if lasted := now.Sub(l.began); lasted != limits.LookLife {
		t.Errorf("in steady use it lasts %v", lasted)
	}
}
