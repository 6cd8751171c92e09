"""One job of the workflow: what it asks of a cluster, the process that runs it, and its record."""
