"""Run the command as ``python -m mse``."""

from mse.commands import main

if __name__ == "__main__":
    main(prog_name="mse")
