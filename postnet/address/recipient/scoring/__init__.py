"""The recipient scorer, which chooses among the tagger's blocks for a model that has one."""
