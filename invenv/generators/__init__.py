"""Seeded synthetic problems, in the shapes that the papers describe."""
