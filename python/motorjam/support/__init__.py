"""What every layer uses: checks, errors, limits and progress."""
