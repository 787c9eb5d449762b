"""Charts and plots. Importing a module of this package loads matplotlib."""
