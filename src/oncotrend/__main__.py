"""`python -m oncotrend`, for where pip's scripts are not on the path."""

from oncotrend.cli import main

if __name__ == "__main__":
    main()
