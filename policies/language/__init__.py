"""Language models: which character comes next, and which words to suggest."""
