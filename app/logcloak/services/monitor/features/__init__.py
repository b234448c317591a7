"""What the monitor does. Each module here has `register(monitor)`, and is found by itself."""
