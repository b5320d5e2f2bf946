"""One-way flow with distracted walkers, after Ma, Wang and Li (2022). docs/models/attention-shift.md has the rules."""
