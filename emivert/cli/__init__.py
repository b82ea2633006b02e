"""The command line: arguments, exit statuses and what a person sees."""
