"""The channel model of 3GPP TR 38.901 V19.2. Clauses, tables and steps are that report's; docs/channels.md has ours."""
