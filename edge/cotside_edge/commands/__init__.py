"""One module a command. Each imports its work only when called, so `--help` stays quick."""
