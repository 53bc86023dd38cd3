GO ?= go

# The linter is installed into bin/, so that its dependencies stay out of go.mod.
LINT_VERSION := v2.15.0
LINT ?= bin/lint-$(LINT_VERSION)/golangci-lint

# The race detector needs cgo, and so a C compiler.
RACE ?= $(shell [ "$$($(GO) env CGO_ENABLED)" = 1 ] && command -v $$($(GO) env CC) >/dev/null 2>&1 && echo -race)

.PHONY: build test lint demo clean

build:
	CGO_ENABLED=0 $(GO) build -o bin/ ./cmd/tacnode

test:
	$(GO) test $(RACE) -timeout 15m ./...

lint: $(LINT)
	$(GO) vet ./...
	$(LINT) run ./...

# The nodes stay up until Ctrl-C; `make demo DEMO=--once` stops after the tour.
demo: build
	bin/tacnode demo $(DEMO)

clean:
	rm -rf bin

bin/lint-$(LINT_VERSION)/golangci-lint:
	CGO_ENABLED=0 GOBIN="$(CURDIR)/$(@D)" $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
