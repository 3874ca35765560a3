"""Profile `paper`: Pearl as Magerman and Marcus (1991) describe it."""
