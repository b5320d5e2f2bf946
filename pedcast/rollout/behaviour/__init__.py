"""What turns or slows people. A behaviour wraps any locomotion model."""
