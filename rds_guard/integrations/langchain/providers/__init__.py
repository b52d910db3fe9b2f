"""How to sample each LangChain model class. `table.py` lists them.

A package's private names are used only in its own file. If one has changed, calls are unscored.
"""
