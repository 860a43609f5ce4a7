"""The sample scheme for sets, and for genotypes with gaps. `rule.py` has its proof."""
