"""Stores audit events: the hash chain, tiers, retention and reports. The monitor and `logcloak audit` run it."""
