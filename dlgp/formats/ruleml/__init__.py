"""The Datalog+ fragment of RuleML."""
