"""Reading the text that users write."""
