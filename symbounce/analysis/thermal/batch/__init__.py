"""The model at many parameter points, and the scheduler that advances them at once."""
