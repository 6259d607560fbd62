"""The `ecrf` command line. A command parses its arguments, calls the packages below, and prints.

Start with `main`, which lists the commands and turns errors into exit codes. Each command has a
module of its own, and `common` holds what several of them share.
"""
