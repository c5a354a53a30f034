"""The compiler joins the parts: a scheme states the checks, which are then placed and scheduled."""
