"""Everything that runs on the box."""
