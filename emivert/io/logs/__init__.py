"""Well logs: LAS files and tables with a depth column."""
