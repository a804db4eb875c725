"""Motif discovery: its scores, what they survive, what each part contributes, and its speed."""
