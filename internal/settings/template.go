package settings

import (
	"fmt"

	"github.com/tacnode/tacnode"
)

// Template returns the settings file of a new home: the name, and every other
// setting as a comment.
func Template(name tacnode.Name) []byte { return fmt.Appendf(nil, template, name) }

const template = `## tacnode's settings. The daemon reads this file when it starts.
version: 1

## What this node calls you. Those whom you ask or share with see it, unless it is me.
name: %q

## What you want other people's data for, if a command has no --purpose. You sign for it.
# purpose: personal

## Where other nodes reach this one. Port 0 picks a free port.
# listen:
#   - /ip4/0.0.0.0/tcp/0
#   - /ip4/0.0.0.0/udp/0/quic-v1
#   - /ip6/::/tcp/0
#   - /ip6/::/udp/0/quic-v1

## How this node stays within reach of others. "relay: on" suits a small server.
# network:
#   relay: auto
#   announce: /dns4/home.example.org/tcp/4001
#   port-mapping: on
#   mdns: on
#   dht: on

## Where the daemon serves HTTP: HOST:PORT, or off.
# http: 127.0.0.1:0

## How many steps away someone may be and still see whom you vouch for: 1 to 16.
# reach: 3

## How old someone's signed status may be and still support a grant. "live" asks them each time.
# fresh: 72h

## What to do when a list of edges that could bar a request has never been seen:
## refuse, or ignore it and risk a grant that the list would have stopped.
# unknown: refuse

## The room in the log for grants to strangers, under a rule that allows anyone.
# stranger-log: 128MB

## The web site that you keep behind your rules, to which "tacnode ticket" leads.
# site: https://blog.example.org

## For programs that ask for decisions by AuthZEN: their types for people and for data,
## and the purpose of a request that names none.
# authzen:
#   subject-types: [user]
#   resource-types: [document]
#   purpose: personal

## Where notify(email) goes.
# mail:
#   server: smtp.example.org:587
#   security: starttls
#   username: alice
#   password: an app password
#   from: alice@example.org
#   to: alice@example.org

## Where notify(webhook) goes.
# webhook:
#   url: https://example.org/hooks/tacnode
#   secret: a long random text
`
