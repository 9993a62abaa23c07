"""The ten tables of the paper."""
