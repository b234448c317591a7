"""What every package shares: errors, times, deadlines, marks, our own log, and progress bars."""
