"""The bundled example scenarios, one folder each."""
