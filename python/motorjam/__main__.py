"""`python -m motorjam` is the command line."""

from motorjam.cli import main

main()
