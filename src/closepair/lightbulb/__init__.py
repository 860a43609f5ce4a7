"""The Light Bulb problem: among random bit sequences, find the two that are correlated."""
