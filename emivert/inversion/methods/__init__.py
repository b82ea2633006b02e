"""The methods that run on the linearised engine, a module for each family."""
