"""Tool pinning: compares the tools that the interface lists with the baseline shipped in the release."""
