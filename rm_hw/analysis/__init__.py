"""An experiment in; its verdict, its decoded results and its logical error out."""
