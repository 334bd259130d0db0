"""Reading speeds: a file's layout, its keys and its times, and folding its readings."""
