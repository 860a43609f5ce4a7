"""An exact index that grows and shrinks. docs/index.md describes it, and the stored format."""
