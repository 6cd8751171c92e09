"""Studies of the methods on phantoms: sweeps, the paper's claims, and what they find."""
