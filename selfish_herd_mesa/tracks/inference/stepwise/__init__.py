"""The test for animals that move as the model's do: a step-selection analysis of direction."""
