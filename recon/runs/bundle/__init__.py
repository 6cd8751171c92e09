"""One archive from which somebody else can compute a study afresh."""
