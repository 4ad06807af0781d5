"""Jing and Eckford's paper, reproduced: its tables, figures and claims."""
