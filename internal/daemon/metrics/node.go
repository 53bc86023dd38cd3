package metrics

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tacnode/tacnode"
)

// Node is what is measured.
type Node interface {
	Status(ctx context.Context) (tacnode.Status, error)
	Health(ctx context.Context) error
}

var (
	healthy   = prometheus.NewDesc("tacnode_healthy", "1 if the node is able to grant, else 0.", nil, nil)
	decisions = prometheus.NewDesc("tacnode_decisions_total", "Decisions on requests to this node.", []string{"reason"}, nil)
	edges     = prometheus.NewDesc("tacnode_edges", "This node's own edges.", []string{"state"}, nil)

	gauges = map[*prometheus.Desc]func(tacnode.Status) int{
		gauge("contacts", "People with a nickname."):                           func(s tacnode.Status) int { return s.Contacts },
		gauge("contacts_online", "Contacts that are connected."):               func(s tacnode.Status) int { return s.Online },
		gauge("linked_peers", "Nodes joined to this one by an edge."):          func(s tacnode.Status) int { return s.Linked },
		gauge("resources", "Pieces of data that the node holds."):              func(s tacnode.Status) int { return s.Resources },
		gauge("rules", "Rules in the policy."):                                 func(s tacnode.Status) int { return s.Rules },
		gauge("missing_lists", "Lists that the last undecided request lacks."): func(s tacnode.Status) int { return len(s.Missing) },
		gauge("warnings", "Warnings that tacnode status shows."):               func(s tacnode.Status) int { return len(s.Warnings) },
	}
)

func gauge(name, help string) *prometheus.Desc {
	return prometheus.NewDesc("tacnode_"+name, help, nil, nil)
}

type nodeCollector struct{ node Node }

func (nodeCollector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{healthy, decisions, edges} {
		out <- desc
	}
	for desc := range gauges {
		out <- desc
	}
}

func (c nodeCollector) Collect(out chan<- prometheus.Metric) {
	ctx, able := context.Background(), 0.0
	if c.node.Health(ctx) == nil {
		able = 1
	}
	out <- prometheus.MustNewConstMetric(healthy, prometheus.GaugeValue, able)
	status, err := c.node.Status(ctx)
	if err != nil {
		out <- prometheus.NewInvalidMetric(decisions, err)
		return
	}
	for reason, count := range status.Decisions {
		out <- prometheus.MustNewConstMetric(decisions, prometheus.CounterValue, float64(count), string(reason))
	}
	for state, count := range map[string]int{"issued": status.Issued, "held": status.Held, "pending": status.Pending} {
		out <- prometheus.MustNewConstMetric(edges, prometheus.GaugeValue, float64(count), state)
	}
	for desc, read := range gauges {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, float64(read(status)))
	}
}
