"""From a solution to a plan: routes with times, and a reason for each request left out."""
