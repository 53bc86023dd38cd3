GO ?= go

# The linter is installed into bin/, so that its dependencies stay out of go.mod.
LINT_VERSION := v2.15.0
GOLANGCI ?= bin/lint-$(LINT_VERSION)/golangci-lint

# So is apidiff, which compares the exported names with those of each release.
APIDIFF_VERSION := v0.0.0-20261120182113-8801fbdfac81
APIDIFF ?= bin/apidiff-$(APIDIFF_VERSION)/apidiff
RELEASES := $(shell grep -o '^[0-9a-f]*' test/compat/releases.txt)
MODULE = $(shell $(GO) list -m)

# The race detector needs cgo, and so a C compiler.
RACE ?= $(shell [ "$$($(GO) env CGO_ENABLED)" = 1 ] && command -v $$($(GO) env CC) >/dev/null 2>&1 && echo -race)

# Stretching a passphrase shares no memory, and would take minutes under the detector.
UNRACED := $(if $(RACE),-gcflags=golang.org/x/crypto/scrypt=-race=false -gcflags=golang.org/x/crypto/argon2=-race=false)

# What `make dist` builds for. VERSION defaults to the last tag, or else the commit.
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64

# With the flags of `make build`, other steps share its compiled packages.
STATIC := CGO_ENABLED=0 GOFLAGS="$(shell $(GO) env GOFLAGS) -trimpath"

# Public graphs and vocabularies, which are not part of the project. Tests that need them are skipped without.
TACNODE_DATA ?= ../shared/data
override TACNODE_DATA := $(abspath $(TACNODE_DATA))
export TACNODE_DATA

# The benchmark's peer.
SPICEDB_VERSION := v1.56.2
SPICEDB ?= bin/spicedb-$(SPICEDB_VERSION)/spicedb

.PHONY: bench bench-decisions bench-devices bench-folders bench-album bench-lines build test browser-test test-nat test-compat test-guards test-generate lint demo dist try-install clean

# With the flags of `make dist`, the two share their compiled packages.
build:
	CGO_ENABLED=0 $(GO) build -trimpath -o bin/ ./cmd/tacnode

test:
	$(GO) test $(RACE) $(UNRACED) -timeout 15m ./...

# Linux only, with ip, nft and unshare. It needs root or unprivileged user namespaces,
# and runs with no network but the one that it builds.
test-nat: build
	$(STATIC) TACNODE_BINARY="$(CURDIR)/bin/tacnode" PATH="$$PATH:/usr/sbin:/sbin" $(GO) test -tags nat -count 1 -parallel 8 \
		-exec "unshare $$([ "$$(id -u)" = 0 ] || echo --map-root-user) --mount --net" ./test/nat

# Holds the exported names and the binary against those of each release.
test-compat: build $(APIDIFF) $(RELEASES:%=bin/released-%/tacnode) $(RELEASES:%=bin/released-%/api)
	$(STATIC) $(APIDIFF) -m -w bin/api $(MODULE)
	for release in $(RELEASES:%="$(CURDIR)/bin/released-%"); do \
		$(APIDIFF) -m -incompatible "$$release/api" bin/api >bin/api-breaks 2>bin/api-log || { cat bin/api-log; exit 1; }; \
		if grep . bin/api-breaks; then echo "These changes break programs written against $${release##*-}."; exit 1; fi; \
		$(STATIC) $(GO) test -tags compat -count 1 ./test/compat -released "$$release/tacnode" -today "$(CURDIR)/bin/tacnode" || exit; \
	done

# Takes each guard of a promise out of the source in turn, and expects a test to fail.
test-guards:
	$(STATIC) $(GO) test -count 1 -timeout 3h -v ./test/guards -remove

# Generates the Protocol Buffers code in a copy, and expects what is committed, but for protoc's version.
test-generate:
	$(STATIC) GOBIN="$(CURDIR)/bin" $(GO) install google.golang.org/protobuf/cmd/protoc-gen-go
	rm -rf bin/_pb && cp -R internal/pb bin/_pb && rm bin/_pb/*.pb.go
	PATH="$(CURDIR)/bin:$$PATH" $(GO) generate bin/_pb/doc.go
	diff -r -I '^//.*protoc  *v[0-9]' internal/pb bin/_pb

# Clicks through the web page in Chromium. It is a module of its own, which ./... leaves out.
browser-test: build
	$(STATIC) TACNODE_BIN="$(CURDIR)/bin/tacnode" $(GO) test -C internal/web/browser -count=1 -v -timeout 15m .

lint: $(GOLANGCI)
	for module in . bench internal/web/browser; do \
		(cd $$module && export $(STATIC) && $(GO) vet -tags nat,compat ./... && "$(abspath $(GOLANGCI))" run --build-tags nat,compat ./...) || exit; \
	done

# One after the other, also under -j.
bench:
	$(MAKE) bench-folders
	$(MAKE) bench-lines
	$(MAKE) bench-album
	$(MAKE) bench-devices
	$(MAKE) bench-decisions

# Beside rsync, which must be installed.
bench-folders: bin/bench build
	bin/bench -folders bin/tacnode

bench-lines: bin/bench
	bin/bench -lines -data "$(TACNODE_DATA)"

bench-album: bin/bench build
	bin/bench -album bin/tacnode

# Counts the round trips that a command takes from a device.
bench-devices: bin/bench build
	bin/bench -devices bin/tacnode

# Beside SpiceDB, which it installs into bin/. It needs PostgreSQL's server programs.
bench-decisions: bin/bench $(SPICEDB)
	bin/bench -spicedb "$(SPICEDB)" -data "$(TACNODE_DATA)"

.PHONY: bin/bench
bin/bench:
	$(STATIC) $(GO) build -C bench -o ../bin/bench .

# The nodes stay up until Ctrl-C; `make demo DEMO=--once` stops after the tour.
demo: build
	bin/tacnode demo $(DEMO)

dist:
	GO="$(GO)" PLATFORMS="$(PLATFORMS)" VERSION="$(VERSION)" scripts/dist

try-install:
	$(MAKE) dist PLATFORMS="$$($(GO) env GOHOSTOS)/$$($(GO) env GOHOSTARCH)"
	GO="$(GO)" scripts/try-install

clean:
	rm -rf bin dist

bin/lint-$(LINT_VERSION)/golangci-lint:
	CGO_ENABLED=0 GOBIN="$(CURDIR)/$(@D)" $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

bin/spicedb-$(SPICEDB_VERSION)/spicedb:
	GOBIN="$(CURDIR)/$(@D)" $(GO) install github.com/authzed/spicedb/cmd/spicedb@$(SPICEDB_VERSION)

bin/apidiff-$(APIDIFF_VERSION)/apidiff:
	$(STATIC) GOBIN="$(CURDIR)/$(@D)" $(GO) install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

# A release's binary and exported names, from its commit.
bin/released-%/tacnode bin/released-%/api: $(APIDIFF)
	@git cat-file -e '$*^{commit}' 2>/dev/null || { \
		echo "The released commit $* is not here. This needs a clone with its history: in a shallow one, run git fetch --unshallow." >&2; exit 1; }
	rm -rf $(@D) && mkdir -p $(@D)/_source && git archive $* | tar -x -C $(@D)/_source
	cd $(@D)/_source && export $(STATIC) && $(GO) build -buildvcs=false -o .. ./cmd/tacnode && "$(abspath $(APIDIFF))" -m -w ../api $(MODULE)
	rm -rf $(@D)/_source
