"""From texts to scores. Nothing here knows of models, policies or frameworks."""
