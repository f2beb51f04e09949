"""Entry point of ``python -m kinegraph``."""

from kinegraph.cli import program

if __name__ == "__main__":
    program()
