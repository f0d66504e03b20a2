"""Wake models, combined from parts. Lengths are in diameters of the upstream rotor unless named otherwise."""
