"""The networks, their LightningModule and the model file."""
