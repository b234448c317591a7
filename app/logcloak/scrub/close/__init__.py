"""Step 5. Text that is not known to be safe is unsafe: whatever the rules left must earn its place, or is replaced."""
