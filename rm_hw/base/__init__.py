"""What everything else stands on: errors, options, registries and files. Imports nothing heavy."""
