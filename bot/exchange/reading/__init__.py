"""The one reader behind `score`, `import` and `patient import`."""
