"""What the bot does with each thing that people send it."""
