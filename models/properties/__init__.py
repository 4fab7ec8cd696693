"""Properties of fluids, structural materials and thermocouples."""
