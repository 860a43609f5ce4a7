"""Where the bytes come from, and the two wrappings around them: compression and encoding."""
