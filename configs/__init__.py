"""YAML settings shipped with epigym: model presets, scenarios, training runs and studies."""
