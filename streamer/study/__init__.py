"""Routines in whole recordings, for one person or a cohort: the work of `wristwise routines`."""
