"""The configuration file, with the contracts and circuits that it names, loaded and checked."""
