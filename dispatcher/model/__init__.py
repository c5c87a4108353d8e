"""Frozen records and the rules that they obey. No I/O."""
