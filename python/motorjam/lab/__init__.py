"""From the bench to the model and back: laboratory units and measured profiles."""
