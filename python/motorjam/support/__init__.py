"""What every layer uses: checks, errors, limits, text files and progress."""
