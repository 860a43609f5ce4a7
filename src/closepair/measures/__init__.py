"""What is asked of a pair. A measure turns a threshold into filters, and scores what passes."""
