// Package authzen makes a node a decision point of the OpenID AuthZEN
// Authorization API 1.0.
package authzen

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
)

// The specification's default paths.
const (
	MetadataPath = "/.well-known/authzen-configuration"
	Prefix       = "/access/v1/"

	mediaJSON = "application/json"
)

// Owner is the node that decides.
type Owner interface {
	CheckAction(ctx context.Context, who tacnode.Name, action tacnode.Action, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Decision, error)
	WhoMay(ctx context.Context, action tacnode.Action, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Audience, error)
	Resources(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error)
	Policy(ctx context.Context) (string, error)
}

type decider struct {
	owner Owner
	words settings.AuthZEN
}

var endpoints = []struct {
	path, metadata string
	answer         func(decider, context.Context, object) (any, error)
}{
	{Prefix + "evaluation", "access_evaluation_endpoint", decider.evaluation},
	{Prefix + "evaluations", "access_evaluations_endpoint", decider.evaluations},
	{Prefix + "search/subject", "search_subject_endpoint", searchFor(subjectID, decider.subjects)},
	{Prefix + "search/resource", "search_resource_endpoint", searchFor(resourceID, decider.resources)},
	{Prefix + "search/action", "search_action_endpoint", searchFor(action, decider.actions)},
}

// Paths returns those that Handler serves.
func Paths() (paths []string) {
	for _, endpoint := range endpoints {
		paths = append(paths, endpoint.path)
	}
	return paths
}

// Handler serves the paths below Prefix. It does not ask who is calling.
func Handler(owner Owner, words settings.AuthZEN) http.Handler {
	mux := http.NewServeMux()
	for _, endpoint := range endpoints {
		mux.HandleFunc("POST "+endpoint.path, func(w http.ResponseWriter, r *http.Request) {
			var answer any
			body, err := readBody(w, r)
			if err == nil {
				answer, err = endpoint.answer(decider{owner, words}, r.Context(), body)
			}
			if err != nil {
				http.Error(w, err.Error(), statusOf(err))
				return
			}
			write(w, answer)
		})
	}
	return mux
}

// Metadata serves the well-known document. Its URLs must be those that the caller used, so it trusts a
// proxy's X-Forwarded headers.
func Metadata(w http.ResponseWriter, r *http.Request) {
	scheme := "http://"
	if strings.EqualFold(r.Header.Get("X-Forwarded-Proto"), "https") {
		scheme = "https://"
	}
	base := scheme + cmp.Or(r.Header.Get("X-Forwarded-Host"), r.Host)
	document := map[string]string{"policy_decision_point": base}
	for _, endpoint := range endpoints {
		document[endpoint.metadata] = base + endpoint.path
	}
	write(w, document)
}

func write(w http.ResponseWriter, answer any) {
	w.Header().Set("Content-Type", mediaJSON)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_ = json.NewEncoder(w).Encode(answer) // it fails only if the caller has left
}

func statusOf(err error) int {
	switch {
	case errors.Is(err, tacnode.ErrInvalid):
		return http.StatusBadRequest
	case errors.Is(err, tacnode.ErrNotFound):
		return http.StatusNotFound
	}
	return http.StatusInternalServerError
}

// failure is an error that is part of an answer.
type failure struct {
	Status  int    `json:"status"`
	Message string `json:"message"`
}

func failureOf(err error) *failure { return &failure{statusOf(err), err.Error()} }

// isFault reports whether err is a failure of the node, and not a bad question.
func isFault(err error) bool { return err != nil && statusOf(err) == http.StatusInternalServerError }
