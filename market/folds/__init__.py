"""The three folds, and the messages between them."""
