"""Text, tables and pictures of what the other packages find."""
