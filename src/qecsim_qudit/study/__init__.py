"""From a YAML study to stored results: schema, plan, store and the steps that rules call."""
