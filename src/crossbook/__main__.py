"""`python -m crossbook` is the `crossbook` command."""

from crossbook.tools.cli import main

if __name__ == "__main__":
    main()
