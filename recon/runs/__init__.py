"""Run the workflow: its config, jobs, manifests, verification and scheduling. No science lives here."""
