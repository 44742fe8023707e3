"""Checks the working tree against every release (docs/compatibility.md)."""
