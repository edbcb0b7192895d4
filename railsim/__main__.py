"""`python -m railsim`."""

from railsim.cli.main import main

if __name__ == "__main__":
    main()
