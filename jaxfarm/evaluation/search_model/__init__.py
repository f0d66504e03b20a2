"""The search model: a cheap stand-in for the exact one, in which a wake does not depend on those upstream."""
