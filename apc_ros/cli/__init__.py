"""The `apc` command, one subcommand a file. Each imports its heavy parts only when run."""
