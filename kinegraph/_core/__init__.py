"""What every layer uses: poses, tolerances, compilation, read-only arrays and atomic files."""
