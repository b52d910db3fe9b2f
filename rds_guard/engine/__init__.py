"""One guarded call from start to verdict, for any kind of model. Start at `check.py`."""
