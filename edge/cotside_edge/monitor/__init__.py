"""The live monitor. Its first process acquires and records, and never imports SciPy; a second
one analyses, and can crash or hang without costing a sample."""
