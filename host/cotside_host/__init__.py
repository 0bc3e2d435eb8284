"""Everything that runs offline: simulation, training, evaluation and export."""
