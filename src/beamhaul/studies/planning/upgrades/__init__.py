"""Which links to buy from a catalogue. docs/upgrades-method.md has the method."""
