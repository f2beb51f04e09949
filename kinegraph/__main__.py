"""Entry point of ``python -m kinegraph``."""

from kinegraph.cli import main

if __name__ == "__main__":
    main()
