"""One module for each part of the dashboard. Each has a `router`, which `bot.dashboard.app` lists."""
