"""``python -m fsp``."""

from fsp._cli import main

if __name__ == "__main__":
    main()
