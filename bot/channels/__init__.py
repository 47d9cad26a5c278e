"""The ways to reach people, a folder each."""
