"""Who enters, when and where. `inflow.Inflow` combines the three."""
