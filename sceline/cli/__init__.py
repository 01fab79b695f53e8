"""The `sceline` command: one module per subcommand."""
