"""The fixed values of audit fields, which the config, the wire and the events all use."""

from typing import Literal

Service = Literal["console", "interface", "pseudonymizer", "sandbox", "relay", "monitor", "cli"]
Severity = Literal["debug", "info", "warning", "error", "critical"]
Outcome = Literal["success", "failure", "blocked"]
Classification = Literal["internal", "confidential", "restricted"]
Retention = Literal["security", "standard", "operational"]
Flag = Literal["gdpr", "soc2", "iso27001"]

# The numbers are those of `logging`.
LEVELS: dict[Severity, int] = {"debug": 10, "info": 20, "warning": 30, "error": 40, "critical": 50}
