"""What the first release, commit d3b066a, promised: its calls, flags, numbers, study files and checkpoints."""
