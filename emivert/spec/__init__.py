"""YAML in; a validated, frozen spec in SI units out."""
