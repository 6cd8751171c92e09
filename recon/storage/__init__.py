"""Files, whatever they hold: atomic writes, checksums, tables and text."""
