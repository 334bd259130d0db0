"""Reading networks: a format to a module, each of which fills a draft."""
