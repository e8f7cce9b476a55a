"""Pictures of runs and plans, and the HTML report."""
