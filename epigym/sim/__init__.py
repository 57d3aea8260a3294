"""The simulator, which knows nothing of Gymnasium, files or plots. Start reading at `day.py`."""
