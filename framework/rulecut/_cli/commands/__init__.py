"""Each subcommand's flags and help. Nothing here imports NumPy until a command runs."""
