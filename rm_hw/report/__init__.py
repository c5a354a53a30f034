"""Text, tables and pictures. Knows no physics."""
