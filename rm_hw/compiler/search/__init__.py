"""The one search that finds every scheme its places, trees and times."""
