"""From an annotated circuit to its verdict, its decoded results and its logical error."""
