"""One file format a module. `files` has `load` and `save`, and `registry` says which module a file needs."""
