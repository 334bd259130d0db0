"""The index that `fsp.prepare` adds."""
