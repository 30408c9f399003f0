"""What the explorer keeps of each Operating Day while the folds run through it."""
