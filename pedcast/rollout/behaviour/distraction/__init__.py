"""One-way flow with distracted walkers, after Ma, Wang and Li (2022). See docs/models/attention-shift.md."""
