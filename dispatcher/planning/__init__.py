"""Pure planning: a scenario in, a plan out."""
