"""Runs the manual's notebook in a fresh kernel."""

import tempfile

import nbclient
import nbformat
from page import ROOT

TOUR = ROOT / "docs" / "start" / "tour.ipynb"


def executed() -> nbformat.NotebookNode:
    """With new outputs. The file is left as it is."""
    book = nbformat.read(TOUR, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        settings = {"record_timing": False, "coalesce_streams": True}
        return nbclient.NotebookClient(book, **settings).execute(cwd=folder)
