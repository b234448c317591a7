"""The monitor's features. Each has `blueprint(monitor)`, `schedule(monitor)` or both, which `app.py` lists."""
