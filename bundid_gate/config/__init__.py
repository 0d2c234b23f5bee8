"""gate.yaml and the files that it names: reading them, and finding every fault at once."""
