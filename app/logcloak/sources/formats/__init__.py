"""Logs inside a wrapper: a table, a download from Grafana, logcli's output, a reply from Loki, or OTLP JSON."""
