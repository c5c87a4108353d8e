"""When to plan, the process that plans, and what becomes of its result."""
