"""Routines: from minute totals to days, and from days to groups of like days."""
