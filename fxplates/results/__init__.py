"""Probing, reactions, errors, files and plots, written against cellwise polynomial fields."""
