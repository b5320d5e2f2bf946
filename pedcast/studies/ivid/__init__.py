"""The published learned model, after Liang, Chen, Lee and Xie."""
