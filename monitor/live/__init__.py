"""Where each circuit and contract stands now, kept small, for metrics, alerts and pages."""
