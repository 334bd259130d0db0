"""`fsp serve`. One process reads the files, and hands editions to workers that answer over HTTP."""
