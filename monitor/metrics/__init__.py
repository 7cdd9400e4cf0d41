"""What /metrics says. Every name is described in docs/metrics.md."""
