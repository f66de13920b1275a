"""`python -m firmtwin`."""

from firmtwin.cli import main

if __name__ == "__main__":
    main()
