"""The compiled simulator. It knows nothing of Gymnasium, files or plots."""
