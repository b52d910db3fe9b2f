"""The results of maths problems."""
