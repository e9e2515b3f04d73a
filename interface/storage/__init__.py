"""Writing files, so that no input and no plan is lost."""
